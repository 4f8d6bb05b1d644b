using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Tests.Likelihood;

/// <summary>The likelihood is a function of its arguments alone, and profiling out the noise scales only wraps it.</summary>
public sealed class MemoryTests
{
    // Stiff where k is large, with a switch, a dose, a plain scale that two experiments share, and a scale that is not plain.
    private const string Text = "x' = -k*(x - z)\nz' = if(z > 1, -a*z, -a*z/2)\ndose AMT into z\nparam k, a > 0\n"
        + "noise x ~ normal(s)\nnoise z ~ student(w, 4)";

    private static readonly Problem Problem = Estimator.Bind(
        Model.Parse(Text),
        Fits.Table("experiment,t,x,z,AMT\nA,0,1,3,\nA,1,2,1.8,\nA,2,1.2,,2\nA,5,0.9,0.8,\nB,0,2,2,\nB,2,1,0.9,\nB,3,0.7,0.8,"),
        new FitOptions());

    private static readonly EvaluationSettings Settings = new(Criterion.Likelihood, new Tolerance(1e-6), [1, 1]);

    [Fact]
    public void PointsGiveTheSameBitsInAnyOrder()
    {
        var random = new RandomStream(1);
        double[][] points = [.. Enumerable.Range(0, 24).Select(_ => Draw(random))];
        (points[3][IndexOf("k")], points[11][IndexOf("k")], points[7][IndexOf("a")]) = (1e7, 1e5, double.NaN);
        double[][] copies = Array.ConvertAll(points, point => point.ToArray());
        int[] all = [.. Enumerable.Range(0, points.Length)];

        long[][] forwards = Evaluate(points, all), shuffled = Evaluate(points, [.. all.OrderBy(_ => random.Uniform())]);
        Assert.Equal(forwards, shuffled);
        Assert.Equal(forwards, all.Select(i => Evaluate(points, [i])[i]));
        Assert.Equal([7], all.Where(i => forwards[i].Length == 0));
        Assert.Equal(copies, points);
        Assert.Equal([1, 1], Settings.StateSizes);
    }

    [Fact]
    public void TheCurvatureComesOnlyIfAskedAndLeavesTheGradientAlone()
    {
        (double[] point, NegativeLogLikelihood likelihood) = (Draw(new RandomStream(2)), New());
        (LikelihoodTerm[] without, LikelihoodTerm[] with) = (likelihood.NewTerms(), likelihood.NewTerms());
        Assert.True(likelihood.Evaluate(point, Settings, without, new DerivativeRequest(point, HasCurvature: false)));
        Assert.True(likelihood.Evaluate(point, Settings, with, new DerivativeRequest(point, HasCurvature: true)));
        Assert.True(without[0].Curvature.IsEmpty);
        Assert.Equal(with[0].Gradient, without[0].Gradient);

        // The information of log σ is 2 for each of its measurements.
        int column = Array.IndexOf(Problem.Columns[0].Unknowns, IndexOf("s"));
        Assert.Equal(8, with[0].Curvature[column * (with[0].Stride + 1)], 1e-12);
    }

    [Fact]
    public void TheProfileIsTheLeastValueOverThePlainScale()
    {
        (double[] point, NegativeLogLikelihood likelihood) = (Draw(new RandomStream(3)), New());
        (LikelihoodTerm[] terms, double[] profiled, int s) = (likelihood.NewTerms(), new double[point.Length], IndexOf("s"));
        double Full(double sigma)
        {
            Assert.True(likelihood.Evaluate([.. point.Select((value, i) => i == s ? sigma : value)], Settings, terms));
            return terms.Sum(term => term.Value);
        }

        Full(point[s]);
        double least = new ProfiledLikelihood(likelihood).Value(terms, Criterion.Likelihood, point, profiled);
        Assert.Equal([s], Enumerable.Range(0, point.Length).Where(i => profiled[i] != point[i]));
        Assert.Equal(least, Full(profiled[s]), 1e-10);
        Assert.All((double[])[0.99, 1.01], factor => Assert.True(Full(factor * profiled[s]) > least));
    }

    private static NegativeLogLikelihood New() => new(new Workspace(Problem, 1, CancellationToken.None));

    private static int IndexOf(string name) => Problem.Unknowns.ToList().FindIndex(unknown => unknown.Name == name);

    private static double[] Draw(RandomStream random) => [.. Problem.Unknowns.Select(_ => Math.Exp(random.Normal()))];

    /// <summary>For each point, the bits of all that one likelihood and one set of buffers gave; none where it failed.</summary>
    private static long[][] Evaluate(double[][] points, int[] order)
    {
        (NegativeLogLikelihood likelihood, long[][] bits) = (New(), new long[points.Length][]);
        LikelihoodTerm[] terms = likelihood.NewTerms();
        foreach (int i in order)
        {
            DerivativeRequest? request = i % 3 == 0 ? null : new([.. points[i].Select(_ => 1.0)], HasCurvature: i % 3 == 1);
            double[] Numbers(LikelihoodTerm term) =>
                [term.Value, .. request is null ? [] : term.Gradient, .. request is { HasCurvature: true } ? term.Curvature : []];
            bits[i] = likelihood.Evaluate(points[i], Settings, terms, request)
                ? [.. terms.SelectMany(Numbers).Select(BitConverter.DoubleToInt64Bits)]
                : [];
        }
        return bits;
    }
}
