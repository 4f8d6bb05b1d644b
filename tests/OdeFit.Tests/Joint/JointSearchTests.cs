using System.Text;
using OdeFit.Inference;
using OdeFit.Likelihood;
using OdeFit.Methods.Multistart;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Problems;
using static System.FormattableString;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Joint;

public sealed class JointSearchTests
{
    private const string Oscillator = "x' = v\nv' = -w^2*x - c*v\nparam w in [0.1, 6] per experiment\nparam c > 0";

    private static FitOptions Starts(int count) => new() { Method = new AutoMethod { Starts = count } };

    [Fact]
    public void OscillatorsWithAFrequencyEachReachTheFitFromTheTruth()
    {
        (Dataset data, Dictionary<string, double> truth) = Oscillators(20);
        FitResult fit = Fit(Oscillator, data, Starts(3));
        Near(Fit(Oscillator, data, Starts(1) with { Guess = truth }).LogLikelihood!.Value, fit.LogLikelihood, 0, 1e-3);
        Assert.Equal((FitStatus.Converged, 3), (fit.Status, fit.StartsAtBest));
    }

    [Fact]
    public void FitsThatAreWrongInDifferentExperimentsAreFoundOutAndCombined()
    {
        (Dataset data, Dictionary<string, double> truth) = Oscillators(14);
        FitResult right = Fit(Oscillator, data, Starts(1) with { Guess = truth });
        var workspace = new Workspace(right.Problem, 1, TestContext.Current.CancellationToken);
        Optimum Astray(string key)
        {
            double[] point = [.. right.Solution.Point];
            point[right.Problem.IndexOfKey(key)] = 5.9;
            return new CoarseFitter(workspace).Maximize(right.Solution.Optimum!.Iterate with { Point = point }, 0);
        }
        (Optimum first, Optimum second) = (Astray("w@e2"), Astray("w@e5"));
        Assert.True(Math.Min(first.Cost, second.Cost) > right.Solution.Optimum!.Cost + 10);
        Assert.Equal(2, Assert.Single(Outliers.Among([.. Enumerable.Range(0, 14)], first.Iterate, workspace)).Block);
        Optimum? combined = JointStarts.For(right.Problem, new FitOptions(), first.Iterate)!.Combine(first, second, workspace);
        Near(right.Solution.Optimum.Cost, combined?.Cost, 0, 0.1);
    }

    [Fact]
    public void RatesThatHaveVanishedInMoreExperimentsThanThereAreEscapesAllComeBack()
    {
        FitResult fit = Fit(Cultures.Rates + "noise x ~ normal(0.1)\nx(0) = 1", Cultures.Draw(40), Starts(1));
        double[] point = [.. fit.Solution.Point.Select((value, i) => fit.Problem.IsShared(i) || i % 2 == 0 ? value : 1e-12)];
        Optimum vanished = fit.Solution.Optimum! with { Iterate = fit.Solution.Optimum.Iterate with { Point = point } };
        Optimum back = new Polisher(new Workspace(fit.Problem, 1, TestContext.Current.CancellationToken)).Polish(vanished);
        Near(fit.Solution.Optimum.Cost, back.Cost, 0, 1e-3);
    }

    [Fact]
    public void IntervalsCheckedOnTheirOwnBlocksFailWhereTheyDoOnTheWhole()
    {
        // The last culture has all but reached its capacity by the second sample, so its rate has no upper limit.
        FitResult fit = Fit(Cultures.Rates, Cultures.Draw(18, lastRate: 7.5), Starts(1));
        List<(int Unknown, bool IsTooNarrow)> Misfits(Problem problem)
        {
            var workspace = new Workspace(problem, 1, TestContext.Current.CancellationToken);
            var check = new IntervalCheck(
                fit.Solution.Optimum!, new Inspector(fit.Solution.Optimum!, workspace).Covariance!, workspace);
            check.Run(double.MaxValue);
            return check.Misfits;
        }
        List<(int Unknown, bool IsTooNarrow)> local = Misfits(fit.Problem);
        Assert.Equal([(fit.Problem.IndexOfKey("r@e17"), true)], local);
        Assert.Equal(Misfits(new(fit.Problem.System, fit.Problem.Unknowns, fit.Problem.Experiments) { Pattern = null }), local);
    }

    [Fact]
    public void ASingleStartIsNotTakenForConfirmed() =>
        Assert.Contains("optimum-not-repeated", Fit(Cultures.Rates, Cultures.Draw(30), Starts(1)).Codes());

    [Fact]
    public void TheFitIsTheSameAtAnyNumberOfThreads()
    {
        FitResult On(int threads) => Fit(Cultures.Models["own noise"], Cultures.Draw(40), new FitOptions { Threads = threads });
        (FitResult one, FitResult three) = (On(1), On(3));
        Assert.Equal(FitStatus.Converged, one.Status);
        Assert.DoesNotContain("optimum-not-repeated", one.Codes());
        Assert.Equal(one.Solution.Starts, three.Solution.Starts);
        Assert.Equal(one.Solution.Point, three.Solution.Point);
        Assert.Equal(one.Covariance!.Matrix, three.Covariance!.Matrix);
    }

    [Fact]
    public void ProfilesAndTheBootstrapAgreeWithTheStandardErrors()
    {
        (FitResult fit, CancellationToken stop) =
            (Fit(Cultures.Rates, Cultures.Draw(20), Starts(1)), TestContext.Current.CancellationToken);
        ProfileResult profiles = fit.Profile(new ProfileOptions { Parameters = ["K", "r@e3"] }, cancellationToken: stop);
        BootstrapResult bootstrap = fit.Bootstrap(new BootstrapOptions { Samples = 100 }, cancellationToken: stop);
        (string, Estimate)[] estimates = [("K", fit.Parameters["K"]), ("r@e3", fit.Experiments[3].Parameters["r"])];
        foreach ((string key, Estimate estimate) in estimates)
        {
            Near(estimate.Upper!.Value, profiles.Parameters[key].Upper, 0, 0.1 * estimate.StandardError!.Value);
            Near(estimate.StandardError.Value, bootstrap.Parameters[key].StandardError, 0.25);
        }
    }

    /// <summary>Damped oscillations from their closed form, of up to 13 periods, with the velocity hidden.</summary>
    private static (Dataset Data, Dictionary<string, double> Truth) Oscillators(int count)
    {
        (var random, var csv, Dictionary<string, double> truth) =
            (new RandomStream(2), new StringBuilder("experiment,t,x\n"), Values("c=0.1"));
        for (int e = 0; e < count; e++)
        {
            (double omega, double phase) = (random.Uniform(0.5, 4), random.Uniform(0, 2 * Math.PI));
            (truth[$"w@e{e}"], truth[$"x@e{e}"], truth[$"v@e{e}"]) = (
                Math.Sqrt((omega * omega) + 0.0025), Math.Cos(phase), (-0.05 * Math.Cos(phase)) - (omega * Math.Sin(phase)));
            foreach (double t in Grid(0, 19.5, 40))
            {
                double x = (Math.Exp(-0.05 * t) * Math.Cos((omega * t) + phase)) + (0.1 * random.Normal());
                csv.Append(Invariant($"e{e},{t},{x}\n"));
            }
        }
        return (Table(csv.ToString()), truth);
    }
}
