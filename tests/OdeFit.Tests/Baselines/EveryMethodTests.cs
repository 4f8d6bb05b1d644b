using OdeFit.Formats;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Baselines;

/// <summary>What every method owes its user, whatever it does inside.</summary>
public class EveryMethodTests
{
    private static readonly Dataset Decay = Case.All["decay"].Data(0.02, 41);

    public static TheoryData<string> Methods => [.. Case.MethodNames[2..]];

    public static MatrixTheoryData<string, string> Crossing => new(Case.MethodNames, Case.All.Keys);

    [Theory]
    [MemberData(nameof(Crossing))]
    public void RecoversTheTruthOrRefusesByName(string method, string name)
    {
        (Case problem, Dictionary<string, double> truth) = (Case.All[name], Values(Case.All[name].Truth));
        var options = new FitOptions
        {
            Method = Case.Method(method),
            Guess = Model.Parse(problem.Model).Parameters.ToDictionary(each => each, each => 1.2 * truth[each]),
        };
        if (problem.Refusal(method) is { } reason)
        {
            string message = Assert.Throws<OdeFitException>(() => Fit(problem.Model, problem.Data(), options)).Message;
            Assert.All([method, reason, "AutoMethod"], part => Assert.Contains(part, message, StringComparison.Ordinal));
            return;
        }
        FitResult fit = Fit(problem.Model, problem.Data(), options);
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.All(fit.Parameters, each => Near(truth[each.Key], each.Value.Value, 0.04));
        Assert.All(fit.Experiments[0].Initial.Where(each => truth.ContainsKey(each.Key)), each =>
            Near(truth[each.Key], each.Value.Value, 0.02, 0.05));
        Assert.DoesNotContain("poor-prediction", fit.Codes());
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void HoldsFixedValues(string method)
    {
        FitResult fit = Fit(Case.Decay, Decay, new FitOptions { Method = Case.Method(method), Fixed = Values("s=1, x=5.01") });
        Assert.Equal((1, 5.01), (fit.Parameters["s"].Value, fit.Experiments[0].Initial["x"].Value));
        Near(5.01, fit.Experiments[0].States["x"][0], 1e-12);
        Near(0.8, fit.Parameters["k"].Value, 0.02);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void StaysWithinBounds(string method)
    {
        FitResult fit = Fit(Case.Decay + "\nparam k in [0.1, 0.75]", Decay, new FitOptions { Method = Case.Method(method) });
        Assert.InRange(fit.Parameters["k"].Value, 0.73, 0.75);
        Assert.InRange(fit.Parameters["s"].Value, 0.8, 0.95);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void SharesParametersBetweenExperimentsWithGapsAndReplicates(string method)
    {
        Dataset Run(string truth, int seed)
        {
            double[] times = [.. Grid(0, 2, 41).Select(time => time * time)];
            IReadOnlyList<double> x =
                Simulate(Case.Decay, truth, times, new SimulationOptions { NoiseStandardDeviation = 0.01, Seed = seed })["x"];
            return Dataset.FromColumns(
                [.. times, times[9]], ("x", [.. x.Select((value, i) => i % 7 == 3 ? double.NaN : value), x[9] + 0.01]));
        }
        var data = Dataset.FromExperiments(("low", Run("s=1, k=0.8, x=5", 1)), ("high", Run("s=4, k=0.8, x=0.5", 2)));
        FitResult fit = Fit(Case.Decay + "\nparam s per experiment", data, new FitOptions { Method = Case.Method(method) });
        Assert.Equal(FitStatus.Converged, fit.Status);
        Near(0.8, fit.Parameters["k"].Value, 0.03);
        Near(1, fit.Experiments[0].Parameters["s"].Value, 0.05);
        Near(4, fit.Experiments[1].Parameters["s"].Value, 0.05);
        Near(0.5, fit.Experiments[1].Initial["x"].Value, 0.05);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void DoesNotDependOnUnits(string method)
    {
        Trajectory plain = Simulate(Case.Decay, Case.DecayTruth, Grid(0, 4, 41),
            new SimulationOptions { NoiseStandardDeviation = 0.02 });
        var data = Dataset.FromColumns(
            [.. plain.Times.Select(time => 1900 + (1e4 * time))], ("x", [.. plain["x"].Select(x => 1e-9 * x)]));
        FitResult fit = Fit(Case.Decay, data, new FitOptions { Method = Case.Method(method) });
        Assert.Equal(FitStatus.Converged, fit.Status);
        Near(0.8e-4, fit.Parameters["k"].Value, 0.04);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void UsesAPriorOrRefusesIt(string method)
    {
        FitResult Run() =>
            Fit(Case.Decay + "\nprior k ~ normal(0.75, 0.0001)", Decay, new FitOptions { Method = Case.Method(method) });
        if (method == "ipda")
            Assert.Contains("prior on 'k'", Assert.Throws<OdeFitException>(Run).Message, StringComparison.Ordinal);
        else
            Near(0.75, Run().Parameters["k"].Value, 0.001);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void WarnsOfAModelThatCannotFit(string method)
    {
        Dataset wave = Simulate("x' = 3*cos(3*t)", "x=0", Grid(0, 6, 61), new SimulationOptions { NoiseStandardDeviation = 0.05 })
            .ToDataset();
        Assert.Contains("poor-prediction",
            Fit("x' = -k*x\nparam k in [0, 3]", wave, new FitOptions { Method = Case.Method(method) }).Codes());
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void ReportsItsLimits(string method)
    {
        Case problem = Case.All["predation"];
        var options = new FitOptions { Method = Case.Method(method), Guess = Values("a=3, b=2, c=3, d=2") };
        FitResult limited = Fit(problem.Model, problem.Data(), options with { MaxIterations = 2 });
        Assert.Equal((FitStatus.IterationLimit, 2), (limited.Status, limited.Iterations));
        FitResult cancelled =
            Estimator.Fit(Model.Parse(problem.Model), problem.Data(), options, null, new CancellationToken(canceled: true));
        Assert.Equal(FitStatus.Cancelled, cancelled.Status);
        Assert.All(cancelled.Parameters.Values, each => Assert.True(double.IsFinite(each.Value)));
    }

    [Theory]
    [InlineData("shooting")]
    [InlineData("ekf", "--euler", "--single-pass", "--unsmoothed", "--initial-variance",
        "10", "--measurement-variance", "0.5", "--process-variance", "0.1")]
    [InlineData("ipda", "--knots", "12", "--penalty", "3")]
    [InlineData("bayes", "--samples", "50", "--chains", "2", "--temperatures", "1")]
    [InlineData("mean-field", "--mismatch", "0.25")]
    public void IsStoredAndReadBack(params string[] method)
    {
        using var scratch = new Scratch();
        Outcome outcome = Odefit.Run(
            ["fit", .. scratch.WriteExample("lotka-volterra"), "--out", scratch.PathOf("out"), "--json", "--method", .. method]);
        FitResult read = ResultFolder.Read(scratch.PathOf("out"));
        Assert.Equal((method[0], read.Status == FitStatus.Converged ? 0 : 1), (read.Method, outcome.Status));
        Assert.Equal(outcome.Json.GetProperty("parameters").GetProperty("a").GetProperty("value").GetDouble(),
            read.Parameters["a"].Value);
        FitResult again =
            Estimator.Fit(read.Origin.Model, read.Origin.Data, read.Origin.Options, null, TestContext.Current.CancellationToken);
        Assert.Equal(read.Parameters, again.Parameters);
        Assert.Equal(read.Experiments[0].States["prey"], again.Experiments[0].States["prey"]);
        Assert.Equal(method[0] == "bayes", File.Exists(scratch.PathOf("out/samples.csv")));
    }

    [Theory]
    [InlineData("ekf", "--initial-variance", "0")]
    [InlineData("ekf", "--process-variance", "-1")]
    [InlineData("ipda", "--knots", "1")]
    [InlineData("ipda", "--samples", "100")]
    [InlineData("bayes", "--chains", "0")]
    [InlineData("mean-field", "--mismatch", "0")]
    public void RefusesABadSettingByName(string method, string option, string value)
    {
        using var scratch = new Scratch();
        Outcome outcome = Odefit.Run(["fit", .. scratch.WriteExample("lotka-volterra"), "--method", method, option, value]);
        Assert.Equal(2, outcome.Status);
        Assert.Contains(option, outcome.Error, StringComparison.Ordinal);
    }
}
