using OdeFit.Numerics;

namespace OdeFit.Optimization;

/// <summary>
/// One run's view of a cost: the accepted point, a trial, and the quadratic model at the former. A formulation with states as
/// further variables keeps those beside the point and eliminates them from the model. Choosing steps is the solver's job.
/// </summary>
internal abstract class Objective(double[] start, LocalCoordinates coordinates, CancellationToken cancellation)
{
    public double[] Point { get; } = [.. start];

    public LocalCoordinates Coordinates => coordinates;

    /// <summary>In the local coordinates. Valid after <see cref="Linearize"/> and <see cref="Reduce"/>.</summary>
    public NormalEquations Equations => field ??= new NormalEquations(Point.Length, Pattern);

    /// <summary>Where the curvature is not always 0; null for everywhere.</summary>
    public virtual BlockPattern? Pattern => null;

    public double Cost { get; private set; } = double.NaN;

    /// <summary>Whether the derivatives last taken are those at <see cref="Point"/>.</summary>
    public bool IsLinearized { get; private set; }

    /// <summary>The squared length of the step last tried, that of any states included.</summary>
    public double StepSquared { get; protected set; }

    /// <summary>Whether the cost depends on the unknowns alone, so that a step need not be the one that was solved for.</summary>
    public virtual bool TakesAnyStep => false;

    protected double[] Trial { get; } = [.. start];

    public bool CanMove(DiagonalBlock block) => !Array.TrueForAll(block.Own, coordinates.IsHeld);

    /// <summary>Evaluates the cost at <see cref="Point"/>, as is needed at first and after a setting has changed.</summary>
    public bool Start()
    {
        cancellation.ThrowIfCancellationRequested();
        Point.CopyTo(Trial, 0);
        StepSquared = 0;
        double cost = Evaluate(step: null);
        if (double.IsFinite(cost))
            Accept(cost);
        else
            Cost = double.NaN;
        return double.IsFinite(cost);
    }

    /// <summary>Takes the derivatives at <see cref="Point"/>. False if they cannot be had.</summary>
    public bool Linearize()
    {
        cancellation.ThrowIfCancellationRequested();
        coordinates.CenterAt(Point);
        return IsLinearized = Differentiate();
    }

    /// <summary>
    /// Eliminates any states from the model under the given damping. Returns what moving them alone would gain; NaN on failure.
    /// </summary>
    public virtual double Reduce(double damping) => 0;

    /// <summary>The cost after a step in the local coordinates; NaN if it cannot be evaluated there.</summary>
    public double Try(double[] step)
    {
        StepSquared = coordinates.Move(Point, step, Trial);
        return Evaluate(step);
    }

    /// <summary>Moves to the point last tried.</summary>
    public virtual void Accept(double cost)
    {
        Trial.CopyTo(Point, 0);
        (Cost, IsLinearized) = (cost, false);
    }

    /// <summary>
    /// For a second-order correction: shifts any constraints in the model by their linearisation error along the step last
    /// tried, until <see cref="ClearShift"/>. Returns the cost of that error.
    /// </summary>
    public virtual double ShiftConstraints(double[] step) => 0;

    public virtual void ClearShift()
    {
    }

    /// <summary>The cost at <see cref="Trial"/>, with any states moved to match the step if there is one.</summary>
    protected abstract double Evaluate(double[]? step);

    protected abstract bool Differentiate();
}
