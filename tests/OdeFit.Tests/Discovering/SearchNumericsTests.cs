using OdeFit.Api;
using OdeFit.Methods.Discovering.Fitting;
using OdeFit.Methods.Discovering.Searching;
using OdeFit.Methods.Discovering.Setup;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Tests.Discovering;

/// <summary>Each numerical part of the search, against a plain way to the same number.</summary>
public sealed class SearchNumericsTests
{
    [Fact]
    public void AStepAndItsDerivativesAreThoseOfAPlainRungeKuttaStep()
    {
        TermSpace space = SpaceOf(Records.Predators(), new() { Degree = 2, KnownModel = "x' = a*sin(x + t)" });
        TermFit at = With(space, [0.7], ("x", "x*y", -0.4), ("y", "x^2", 0.05), ("y", "y", -0.3));
        (var tile, int lane, int nodes) = (new RungeKuttaTile(space), 37, space.Grid.Count);
        tile.Linearize(at, RungeKuttaTile.Lanes, at.Support.Columns);

        int node = RungeKuttaTile.Lanes + lane;
        (double time, double h) = (space.Grid.Times[node], space.Grid.Steps[node]);
        // The start, a, then the coefficients in the order of their columns.
        double[] point = [at.States[node], at.States[nodes + node], 0.7, -0.4, -0.3, 0.05];
        double End(double[] p, int state)
        {
            double[] Rates(double share, double[] slope)
            {
                (double x, double y) = (p[0] + (share * h * slope[0]), p[1] + (share * h * slope[1]));
                return [(p[2] * Math.Sin(x + time + (share * h))) + (p[3] * x * y), (p[4] * y) + (p[5] * x * x)];
            }
            double[] a = Rates(0, [0, 0]), b = Rates(0.5, a), c = Rates(0.5, b), d = Rates(1, c);
            return p[state] + (h / 6 * (a[state] + (2 * b[state]) + (2 * c[state]) + d[state]));
        }
        double[] Moved(int by, double step) => [.. point.Select((value, i) => i == by ? value + step : value)];
        for (int state = 0; state < 2; state++)
        {
            Assert.Equal(End(point, state) - at.States[(state * nodes) + node + 1], tile.Defects[state][lane], 1e-9);
            for (int by = 0; by < point.Length; by++)
            {
                double slope =
                    by < 2 ? tile.Transitions[(2 * state) + by][lane] : tile.Sensitivities[(2 * (by - 2)) + state][lane];
                Assert.Equal((End(Moved(by, 1e-6), state) - End(Moved(by, -1e-6), state)) / 2e-6, slope, 1e-7);
            }
        }
    }

    /// <summary>For x′ = c the model is linear in the states and in c, so the quadratic is exact.</summary>
    [Theory]
    [InlineData(0)]
    [InlineData(0.8)]
    public void TheFilterGivesTheLeastSquaresOverTheStates(double change)
    {
        const double Memory = 0.7, Rate = -0.3;
        TermSpace space = SpaceOf(Records.Simulate("x' = -0.5*x", ["x=4"], Fits.Grid(0, 6, 31), 0.1), new() { Degree = 1 });
        (TermFit at, NodeGrid grid) = (With(space, [], ("x", "1", Rate)), space.Grid);
        Quadratic quadratic = new TermFitter(space, default).Linearize(at, Memory, isWhole: false);

        // Each square as its weight, its nodes, their factors and its target.
        List<(double Weight, int[] Nodes, double[] Factors, double Target)> squares =
            [(1 / Math.Pow(3 * space.Data.Spreads[0], 2), [0], [1], at.States[0])];
        for (int node = 0; node < grid.Count; node++)
        {
            if (grid.FirstMeasurement[node + 1] > grid.FirstMeasurement[node])
                squares.Add((1 / at.Variances[0], [node], [1], grid.Targets[grid.FirstMeasurement[node]]));
            if (grid.Steps[node] is > 0 and var h)
                squares.Add((Memory * Memory / (at.Variances[0] * h * 0.2), [node, node + 1], [-1, 1], h * (Rate + change)));
        }
        (var matrix, double[] states) = (new BandMatrix(grid.Count, 1), new double[grid.Count]);
        foreach ((double weight, int[] nodes, double[] factors, double target) in squares)
        {
            matrix.AddSquare(weight, nodes, factors);
            Dense.AddScaled(weight * target, factors, states.AsSpan(nodes[0]));
        }
        Assert.True(matrix.Factor());
        matrix.Forward(states);
        matrix.Backward(states);
        double least =
            squares.Sum(each => each.Weight * Math.Pow(Dense.Dot(each.Factors, states.AsSpan(each.Nodes[0])) - each.Target, 2));
        Fits.Near(least, quadratic.At([change, 1]), 1e-8);
    }

    [Fact]
    public void AnExactFitIsTheOrdinaryFit()
    {
        const string Known = "x' = a*x\ny' = 0\nx(0) = 2*y(0)\nobserve total = x + w*y\nnoise x ~ lognormal";
        Run[] runs =
            Records.Simulate(Records.Predation + "\ntotal = x + 2*y", ["x=6, y=3"], Fits.Grid(0, 20, 100), 0.03, "x", "total");
        TermSpace space = SpaceOf(runs, new() { KnownModel = Known, Degree = 2 });
        FitResult ordinary = Fits.Fit(
            Known.Replace("a*x", "a*x + b*x*y", StringComparison.Ordinal)
                .Replace("= 0", "= c*y + d*x*y", StringComparison.Ordinal),
            runs.Data(), new() { Guess = Fits.Values("a=1.1, b=-0.4, c=-0.4, d=0.1, w=2, y=3"), Method = new ShootingMethod() });

        // The known columns are a, y(0) and w.
        TermFit start = With(space, [1, 3.2, 1.8], ("x", "x*y", -0.38), ("y", "y", -0.42), ("y", "x*y", 0.11));
        Trajectory truth = Fits.Simulate(Records.Predation, "x=6, y=3", space.Grid.Times);
        TermFit fit = new TermFitter(space, default)
            .Fit(start with { States = [.. truth["x"], .. truth["y"]] }, start.Support, TermFitter.Exact)!;
        double[] found =
            [fit.Coefficients[0], fit.Coefficients[2], .. fit.Support.Columns.Select(column => fit.Coefficients[column])];
        Assert.All("awbcd".Select(name => ordinary.Parameters[$"{name}"]).Zip(found), pair =>
            Assert.Equal(pair.First.Value, pair.Second, 0.1 * pair.First.StandardError!.Value));
        Fits.Near(ordinary.Observables["total"].Sigma!.Value, Math.Sqrt(fit.Variances[1]), 0.005);
    }

    [Fact]
    public void TheSubsetsAndTheirScoresAreThoseOfTryingThemAll()
    {
        TermSpace space = SpaceOf(Records.Predators(noise: 0.2), new() { Degree = 2 });
        TermFit at = With(space, [], ("x", "x", 1), ("x", "y^2", -0.5), ("y", "x", 0.2));
        Quadratic quadratic = new TermFitter(space, default).Linearize(at, 1, isWhole: true);
        var solver = new CoefficientStep(space);
        double Score(Support support)
        {
            double[] z = solver.Solve(quadratic, at.Coefficients, support, 1)!.Numbers().ToArray();
            double ridge = support.Columns.Sum(i => space.Ridges[i] * Math.Pow(at.Coefficients[i] + z[i], 2));
            return (space.Measurements * Math.Log(quadratic.At(z) + ridge)) + support.Columns.Sum(i => space.Penalties[i]);
        }
        Support[] all = [.. Enumerable.Range(0, 1 << space.Count)
            .Select(bits => new Support(space.AllColumns.Where(column => (bits >> column & 1) == 1))).OrderBy(Score)];

        List<Proposal> proposals =
            new SubsetSearch(space, quadratic, at.Coefficients, space.Measurements, 0).Propose(at.Support, 3);
        Assert.Equal(all[0].Columns, proposals[0].Support.Columns);
        Assert.All(proposals, each => Assert.Equal(Score(each.Support) - Score(at.Support), each.Change, 1e-5));
    }

    [Fact]
    public void SmoothingFindsTheNoiseAndTheCurve()
    {
        var random = new RandomStream(2);
        double[] times = [.. Enumerable.Range(0, 400).Select(_ => random.Uniform(0, 10)).Order()], between = Fits.Grid(1, 9, 50);
        var spline = new PenalizedSpline(times, Fits.Noisy(times, time => 1e6 + Math.Sin(2 * time), 0.1, 1), 0, 10);
        Fits.Near(0.1, PenalizedSpline.FitTogether([spline]), 0.1);
        Assert.All(between.Zip(spline.At(between)), pair => Assert.Equal(1e6 + Math.Sin(2 * pair.First), pair.Second, 0.08));
    }

    private static TermSpace SpaceOf(Run[] runs, DiscoveryOptions options)
    {
        (_, Model model, Dataset data) = DiscoveryRun.Prepare(runs.Data(), options);
        Problem problem = Estimator.Bind(model, data, new FitOptions());
        (var smoothed, var known) = (new SmoothedData(problem, null), new KnownParameters(problem, null));
        return new TermSpace(
            new NodeGrid(smoothed, 0), known,
            new TermKernels(smoothed, known, new TermLibrary(problem).UpTo(options.Degree, [])));
    }

    private static TermFit With(TermSpace space, double[] known, params (string State, string Term, double Value)[] terms)
    {
        TermFit start = space.Start(known);
        int[] columns = Array.ConvertAll(terms, each => space.AllColumns[known.Length..].Single(column =>
            space.Data.Problem.System.States[space.StateOf(column)].Name == each.State
            && space.Terms[space.TermOf(column)].Name == each.Term));
        for (int i = 0; i < terms.Length; i++)
            start.Coefficients[columns[i]] = terms[i].Value;
        return start with { Support = new Support(columns) };
    }
}
