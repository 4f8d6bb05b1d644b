using MathNet.Numerics.LinearAlgebra;
using OdeFit.Methods.Ipda;
using OdeFit.Numerics;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Baselines;

public class IpdaTests
{
    [Fact]
    public void SplinesReproduceACubicAndItsSlope()
    {
        double[] knots = [-1, -0.7, 0.4, 0.5, 2, 3], padded = [-1, -1, .. knots, 3, 3], times = Grid(-1, 3, 41);

        // Marsden's identity gives the coefficients of (t − 0.3)³.
        double[] coefficients = [.. Enumerable.Range(0, knots.Length + 2)
            .Select(j => (padded[j] - 0.3) * (padded[j + 1] - 0.3) * (padded[j + 2] - 0.3))];
        (var basis, double[] values, double[] slopes) =
            (new SplineBasis(knots, times), new double[times.Length], new double[times.Length]);
        basis.Evaluate(coefficients, 1, values);
        basis.Evaluate(coefficients, 1, slopes, isSlope: true);
        foreach ((int i, double time) in times.Index())
        {
            Near(Math.Pow(time - 0.3, 3), values[i], 1e-12, 1e-12);
            Near(3 * Math.Pow(time - 0.3, 2), slopes[i], 1e-12, 1e-12);
        }
    }

    [Fact]
    public void IsExactWhenTheSolutionIsACubic()
    {
        double[] times = Grid(0, 2, 15);
        var data = Dataset.FromColumns(times, ("x", [.. times.Select(t => 1 + (2 * t) - (t * t * t))]));
        FitResult fit = Fit("x' = a + b*t^2", data, new FitOptions { Method = new IpdaMethod { Knots = 3, Penalty = 0.01 } });
        Near(2, fit.Parameters["a"].Value, 1e-4);
        Near(-3, fit.Parameters["b"].Value, 1e-4);
    }

    [Fact]
    public void ApproachesLeastSquaresUnderAHeavyPenalty()
    {
        Dataset data = Case.All["decay"].Data(0.2, 31);
        FitResult fit = Fit(Case.Decay, data, new FitOptions { Method = new IpdaMethod() }), best = Fit(Case.Decay, data);
        Assert.All(best.Parameters, each =>
            Near(each.Value.Value, fit.Parameters[each.Key].Value, 0, 0.1 * each.Value.StandardError!.Value));
    }

    [Fact]
    public void ASlowCrawlIsNotConvergence()
    {
        var options =
            new FitOptions { Method = new IpdaMethod { Penalty = 1e7 }, Guess = Values("s=3, k=2"), MaxIterations = 50 };
        Assert.Equal(FitStatus.IterationLimit, Fit(Case.Decay, Case.All["decay"].Data(), options).Status);
    }

    [Fact]
    public void ABandIsSolvedAsTheDenseMatrixIs()
    {
        const int Size = 30, Reach = 11;
        (var random, var band, Matrix<double> dense) =
            (new RandomStream(1), new BandMatrix(Size, Reach), Matrix<double>.Build.Dense(Size, Size));
        for (int row = 0; row < 4 * Size; row++)
        {
            int[] places = [row % Size, .. Enumerable.Range((row % Size) + 1, Reach)
                .Where(place => place < Size && random.Uniform() < 0.5)];
            Vector<double> full = Vector<double>.Build.Dense(Size, i => places.Contains(i) ? random.Normal() : 0);
            band.AddSquare(2, places, [.. places.Select(place => full[place])]);
            dense += 2 * full.OuterProduct(full);
        }
        double[] solved = [.. Enumerable.Range(0, Size).Select(_ => random.Normal())];
        Vector<double> expected = dense.Solve(Vector<double>.Build.DenseOfArray(solved));
        Assert.True(band.Factor());
        band.Forward(solved);
        band.Backward(solved);
        Assert.All(solved, (value, i) => Near(expected[i], value, 1e-10, 1e-12));
        Near(dense.Cholesky().DeterminantLn / 2, band.LogRootDeterminant(), 1e-12);
    }
}
