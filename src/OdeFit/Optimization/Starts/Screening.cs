using OdeFit.Integration;
using OdeFit.Likelihood;

namespace OdeFit.Optimization.Starts;

/// <summary>Compares points by least squares, and abandons each as soon as it is sure to lose.</summary>
/// <param name="workspace">The problem and its buffers.</param>
/// <param name="tolerance">The integrator's relative tolerance.</param>
/// <param name="stepsPerTime">One of the <see cref="StepBudgets"/>.</param>
/// <param name="window">The fraction of each experiment's times to use.</param>
internal sealed class Screening(Workspace workspace, double tolerance, int stepsPerTime, double window = 1)
{
    private readonly LikelihoodTerm[] _terms = new NegativeLogLikelihood(workspace).NewTerms(window);
    private readonly Tolerance _tolerance = workspace.Problem.ToleranceAt(tolerance);

    /// <summary>NaN unless the cost is below <paramref name="ceiling"/>.</summary>
    public double Cost(Iterate at, double ceiling)
    {
        var settings = new EvaluationSettings(Criterion.LeastSquares, _tolerance, at.Sizes, stepsPerTime);
        double cost = Priors.Cost(workspace.Problem, at.Point, settings.Criterion);
        for (int i = 0; i < _terms.Length && cost < ceiling; i++)
        {
            if (i % 32 == 31)
                workspace.Cancellation.ThrowIfCancellationRequested();
            workspace.Main.Run(_terms[i], at.Point, settings, new PassOptions(Ceiling: ceiling - cost));
            cost += _terms[i].Cost;
        }
        return cost < ceiling ? cost : double.NaN;
    }
}
