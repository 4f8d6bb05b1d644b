using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Problems;
using static OdeFit.Tests.Fits;
using static OdeFit.Tests.Petab.SmallProblem;
using static OdeFit.Tests.Sbml.SbmlText;

namespace OdeFit.Tests.Petab;

/// <summary>Experiments that begin from one pre-equilibration share its integration.</summary>
public sealed class SharedEquilibriumTests
{
    /// <summary>A rests at u/k, and then A' = u − k·A under another u. The experiments differ in their unknowns.</summary>
    private static readonly SmallProblem Steps = new()
    {
        Parameters = ParameterHeader + string.Concat(
            "k=0.6 low=2 high=5 up=3 down=0.4".Split(' ').Select(each => $" / {each.Replace("=", "|log|0.01|100|")}|1")),
        Conditions = "conditionId|u / lowRest|low / highRest|high / rise|up / fall|down / off|0",
        Measurements = "a|rise|1|2|||lowRest / a|fall|2|2|||highRest / a|off|1|2|||lowRest / a|fall|3|2|||lowRest / "
            + "a|off|2|2|||highRest",
    };

    [Fact]
    public void EachExperimentGetsTheClosedFormOfItsOwnEquilibrium()
    {
        Problem problem = Steps.Bind();
        var likelihood = new NegativeLogLikelihood(new Workspace(problem, 1, default));
        foreach (double k in (double[])[0.6, 1.7, 0.6])
        {
            double[] point = [k, 2, 5, 3, 0.4];
            LikelihoodTerm[] terms = likelihood.NewTerms();
            Assert.True(likelihood.Evaluate(point, Settings(problem), terms));
            (double Before, double After, double Time)[] runs = [(2, 3, 1), (5, 0.4, 2), (2, 0, 1), (2, 0.4, 3), (5, 0, 2)];
            foreach (((double before, double after, double time), LikelihoodTerm term) in runs.Zip(terms))
            {
                double level = (after + ((before - after) * Math.Exp(-k * time))) / k;
                Near((Math.Pow(level - 2, 2) + Math.Log(2 * Math.PI)) / 2, term.Value, 1e-7);
            }
        }
    }

    [Fact]
    public void TheGradientReachesEachExperimentsOwnColumns() => Steps.AssertGradient();

    /// <summary>A passes 3.2 on its way to rest at 3.33, and B, which that raised, has died away by then.</summary>
    [Fact]
    public void ATriggerThatHoldsAtRestFiresAgainInNoExperiment()
    {
        Problem problem = (Steps with
        {
            ModelParts = [.. Steps.ModelParts, Event("(gt A 3.2)", "B=(plus B 1)")],
            Observables = "a|B|1",
            // In the first, A falls below 3.2, so the trigger is left false.
            Measurements = "a|off|1|0|||lowRest / a|rise|1|0|||lowRest",
        }).Bind();
        var likelihood = new NegativeLogLikelihood(new Workspace(problem, 1, default));
        LikelihoodTerm[] terms = likelihood.NewTerms();
        Assert.True(likelihood.Evaluate([0.6, 2, 5, 3, 0.4], Settings(problem), terms));
        Assert.All(terms, term => Near(Math.Log(2 * Math.PI) / 2, term.Value, 1e-9));
    }

    [Fact]
    public void ARunGivesTheSameBitsAndWorkWhateverCameBefore()
    {
        Problem problem = Steps.Bind();
        double[] point = [0.6, 2, 5, 3, 0.4];
        var shared = new Workspace(problem, 1, default);
        foreach (int experiment in Enumerable.Range(0, problem.Experiments.Count))
            Assert.Equal(Run(new Workspace(problem, 1, default), experiment), Run(shared, experiment));

        double[] Run(Workspace workspace, int experiment)
        {
            (Simulator simulator, long before) = (workspace.Main.Simulator, workspace.Work);
            var likelihood = new NegativeLogLikelihood(workspace);
            LikelihoodTerm term = likelihood.NewTerms()[experiment];
            Assert.True(likelihood.Evaluate(point, Settings(problem), [term], new(point, HasCurvature: false)));
            return [term.Value, workspace.Work - before, .. simulator.State.Numbers(), .. term.Peaks, .. term.TotalVariation];
        }
    }

    private static EvaluationSettings Settings(Problem problem) =>
        new(Criterion.Likelihood, problem.ToleranceAt(1e-10), [.. Enumerable.Repeat(1.0, problem.StateCount)]);
}
