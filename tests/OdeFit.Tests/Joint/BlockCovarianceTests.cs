using OdeFit.Formats;
using OdeFit.Formats.Results;
using OdeFit.Inference;
using OdeFit.Likelihood;
using OdeFit.Optimization;
using OdeFit.Optimization.Collocation;
using OdeFit.Problems;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Joint;

public sealed class BlockCovarianceTests
{
    private static readonly FitOptions OneStart = new() { Method = new AutoMethod { Starts = 1 } };

    public static TheoryData<string> Names => [.. Cultures.Models.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void TheOptimumAndItsCovarianceAreThoseOfDenseEquations(string name)
    {
        FitResult fit = Fit(Cultures.Models[name], Cultures.Draw(28), OneStart);
        (Problem problem, Optimum optimum) = (fit.Problem, fit.Solution.Optimum!);
        var whole = new Problem(problem.System, problem.Unknowns, problem.Experiments) { Pattern = null };
        var workspace = new Workspace(whole, 1, TestContext.Current.CancellationToken);
        Assert.Equal(FitStatus.Converged, fit.Status);
        Near(optimum.Cost, new Polisher(workspace).Polish(optimum).Cost, 0, 1e-5);

        (Covariance blocks, Covariance dense) = (fit.Covariance!, new Inspector(optimum, workspace).Covariance!);
        Assert.True(blocks.Pattern is not null && dense.Pattern is null);
        Assert.Equal(dense.Statuses, blocks.Statuses);
        Assert.Equal(name == "bounds", dense.Statuses.Contains(EstimateStatus.AtBound));
        Assert.Equal(name switch { "own product" => 28, "shared product" => 1, _ => 0 }, blocks.FlatDirections.All.Count);
        Assert.Equal(name switch { "own noise" => 28, "noise by strain" => 2, _ => 0 }, blocks.NoiseGroups.Count);
        Assert.Equal(dense.DegreesOfFreedom, blocks.DegreesOfFreedom);
        int[] estimated = [.. Enumerable.Range(0, optimum.Point.Length).Where(i => dense.StandardError(i) is not null)];
        foreach (int i in estimated)
        {
            Near(dense.StandardError(i)!.Value, blocks.StandardError(i), 1e-5);
            Assert.All(estimated, j => Near(dense.Correlation(i, j)!.Value, blocks.Correlation(i, j), 0, 1e-5));
            (SmallSample expected, SmallSample actual) = (SmallSample.Of(whole, dense, i), SmallSample.Of(problem, blocks, i));
            Near(expected.DegreesOfFreedom, actual.DegreesOfFreedom, 1e-5);
            Near(expected.Inflation, actual.Inflation, 1e-5);
        }

        // The product of all that an experiment depends on is determined, even where its factors are not.
        foreach (int[] unknowns in problem.Columns.Select(columns => columns.Unknowns))
        {
            double[] gradient = Array.ConvertAll(unknowns, i => 1 / optimum.Point[i]);
            Near(dense.ErrorOfAny(unknowns, gradient)!.Value, blocks.ErrorOfAny(unknowns, gradient), 1e-4);
            Near(SmallSample.Of(whole, dense, unknowns, gradient).Quantile,
                SmallSample.Of(problem, blocks, unknowns, gradient).Quantile, 1e-5);
            Assert.Equal(dense.ErrorOfAny([unknowns[0]], [1]) is null, blocks.ErrorOfAny([unknowns[0]], [1]) is null);
        }
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void StepsWithStatesAsUnknownsAreThoseOfDenseEquations(bool collocates)
    {
        FitResult fit = Fit(Cultures.Models["groups"], Cultures.Draw(28), OneStart);
        Iterate off = fit.Solution.Optimum!.Iterate with { Point = Array.ConvertAll(fit.Solution.Point, value => 1.1 * value) };
        Nodes[] nodes = [.. fit.Predictions.Select((each, e) => e % 3 == 0 ? new Nodes([], []) : new([5], [each.States[0][5]]))];
        (double Gain, double[] Step) Propose(Problem problem)
        {
            var workspace = new Workspace(problem, 1, TestContext.Current.CancellationToken);
            Mesh[] meshes = Mesh.For(problem, off.Point)!;
            double[][] states = new PenalizedCollocation(workspace, meshes).Initialize(off, simulatesHidden: true).States;
            Objective objective = collocates
                ? new CollocationObjective(workspace, off, meshes, states)
                : (fit.Solution.Optimum with { Iterate = off with { Nodes = nodes } }).Objective(workspace, Criterion.Likelihood);
            Assert.True(objective.Start() && objective.Linearize());
            Assert.Same(problem.Pattern, objective.Equations.Pattern);
            var step = new DampedStep(objective);
            return (step.Propose(0.01), step.Values);
        }
        (double gain, double[] blocks) = Propose(fit.Problem);
        (double expected, double[] dense) =
            Propose(new Problem(fit.Problem.System, fit.Problem.Unknowns, fit.Problem.Experiments) { Pattern = null });
        Near(expected, gain, 1e-8);
        Assert.All(dense.Zip(blocks), each => Near(each.First, each.Second, 0, 1e-7));
    }

    [Theory]
    [InlineData("own noise")]
    [InlineData("noise by strain")]
    [InlineData("own product")]
    [InlineData("shared product")]
    public void AFitInBlocksIsStoredInBlocksAndReadBackWhole(string name)
    {
        using var scratch = new Scratch();
        FitResult fit = Fit(Cultures.Models[name], Cultures.Draw(name == "noise by strain" ? 28 : 100), OneStart);
        ResultFolder.Write(fit, scratch.PathOf("fit"));
        FitResult read = ResultFolder.Read(scratch.PathOf("fit"));
        Assert.Equal(ResultJson.ToText(fit), ResultJson.ToText(read));
        Assert.Equal(fit.Covariance!.Matrix, read.Covariance!.Matrix);
        Assert.InRange(read.Covariance.Matrix.Length, 1, 8 * fit.Problem.Unknowns.Count);
        var options = new PredictionOptions { Experiment = "e17" };
        (Prediction before, Prediction after) = (
            fit.Predict([2.5, 20], options, TestContext.Current.CancellationToken),
            read.Predict([2.5, 20], options, TestContext.Current.CancellationToken));
        Assert.Equal(before.Upper["x"], after.Upper["x"]);
        Assert.True(after.Upper["x"][0] > after.Lower["x"][0]);
    }
}
