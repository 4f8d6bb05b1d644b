using OdeFit.Numerics;

namespace OdeFit.Optimization;

/// <summary>The damped Gauss-Newton step of a linearised objective, within its bounds.</summary>
internal sealed class DampedStep(Objective objective)
{
    private readonly BoundedStep _solver = new(objective.Equations, objective.Coordinates.Lower, objective.Coordinates.Upper);

    /// <summary>The step last proposed, in the objective's local coordinates.</summary>
    public double[] Values => _solver.Step;

    /// <summary>Finds the step, and returns its predicted reduction; NaN if the damped curvature is not positive.</summary>
    public double Propose(double damping) => objective.Reduce(damping) + _solver.Solve(damping);

    /// <summary>
    /// After this step was tried at <paramref name="cost"/>: if the constraints' linearisation error cost more than
    /// <paramref name="worth"/>, tries the step that allows for it. Returns the cost of whichever is left as the trial.
    /// </summary>
    public double CorrectToSecondOrder(double cost, double damping, double worth)
    {
        bool isNonlinear = double.IsFinite(cost) && objective.ShiftConstraints(Values) > worth;
        double corrected = !isNonlinear ? cost : double.IsNaN(Propose(damping)) ? double.NaN : objective.Try(Values);
        objective.ClearShift();
        if (!isNonlinear || corrected <= cost || cost >= objective.Cost)
            return corrected;
        Propose(damping);
        return objective.Try(Values);
    }
}
