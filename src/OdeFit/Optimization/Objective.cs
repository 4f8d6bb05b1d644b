using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Optimization;

/// <summary>
/// A cost over a problem's unknowns, and perhaps over states too, with its local quadratic model. Steps are relative:
/// in the logarithm of a positive unknown, else in units of its size.
/// </summary>
internal abstract class Objective
{
    // No unknown changes by more than a factor e², or twice its size, in one step.
    private const double LongestStep = 2;

    private readonly double[] _typical;

    protected Objective(Workspace workspace, Iterate start, Criterion criterion)
    {
        (Workspace, Problem, Criterion, _typical) = (workspace, workspace.Problem, criterion, start.Typical);
        (Point, Trial, Scales, Sizes) = ([.. start.Point], [.. start.Point], new double[start.Point.Length], [.. start.Sizes]);
        Model = new BoundedStep(Point.Length);
        IsHeld = [.. Problem.Unknowns.Select((unknown, i) => unknown.IsFixed || (criterion.IsLeastSquares && Problem.IsNoiseOnly[i]))];
    }

    public Problem Problem { get; }

    public Criterion Criterion { get; set; }

    public double[] Point { get; }

    /// <summary>The unknowns that steps leave alone.</summary>
    public bool[] IsHeld { get; }

    /// <summary>∂(unknown)/∂(step) at <see cref="Point"/>.</summary>
    public double[] Scales { get; }

    /// <summary>
    /// The model over the unknowns, with any states eliminated. It is valid after <see cref="Reduce"/> or
    /// <see cref="Propose"/>.
    /// </summary>
    public BoundedStep Model { get; }

    public double Cost { get; private set; } = double.NaN;

    /// <summary>Whether the derivatives last taken are those at <see cref="Point"/>.</summary>
    public bool IsLinearized { get; private set; }

    /// <summary>The squared length of the step last tried.</summary>
    public double StepSquared { get; protected set; }

    public virtual Iterate Current => new([.. Point], _typical, [.. Sizes]);

    protected Workspace Workspace { get; }

    protected double[] Trial { get; }

    protected double[] Sizes { get; }

    /// <summary>Evaluates the cost where the objective stands, as is needed at first and after a setting has changed.</summary>
    public bool Start()
    {
        Workspace.Cancellation.ThrowIfCancellationRequested();
        Point.CopyTo(Trial, 0);
        StepSquared = 0;
        double cost = Evaluate(hasStepped: false);
        if (double.IsFinite(cost))
            Accept(cost);
        else
            Cost = double.NaN;
        return double.IsFinite(cost);
    }

    /// <summary>Takes the derivatives at <see cref="Point"/>. False if they cannot be had.</summary>
    public bool Linearize()
    {
        Workspace.Cancellation.ThrowIfCancellationRequested();
        for (int i = 0; i < Point.Length; i++)
        {
            Models.Bounds bounds = Problem.Unknowns[i].Bounds;
            Scales[i] = bounds.IsLogScale ? Point[i] : Math.Max(Math.Abs(Point[i]), _typical[i]);
            Model.Lower[i] = IsHeld[i] ? 0 : Math.Max(-LongestStep, StepTo(i, bounds.Lower));
            Model.Upper[i] = IsHeld[i] ? 0 : Math.Min(LongestStep, StepTo(i, bounds.Upper));
        }
        return IsLinearized = Differentiate();
    }

    /// <summary>Finds a step under the given damping, and returns the decrease that it promises; NaN if there is none.</summary>
    public double Propose(double damping) => Reduce(damping) + Model.Solve(damping);

    /// <summary>The cost after the step last proposed; NaN if the model cannot be evaluated there.</summary>
    public double Try()
    {
        StepSquared = 0;
        for (int i = 0; i < Point.Length; i++)
        {
            (double step, Models.Bounds bounds) = (Model.Step[i], Problem.Unknowns[i].Bounds);
            Trial[i] =
                step == 0 ? Point[i]
                : step == StepTo(i, bounds.Lower) ? bounds.Lower
                : step == StepTo(i, bounds.Upper) ? bounds.Upper
                : bounds.Clamp(bounds.IsLogScale ? Point[i] * Math.Exp(step) : Point[i] + (step * Scales[i]));
            StepSquared += step * step;
        }
        return Evaluate(hasStepped: true);
    }

    /// <summary>
    /// After <see cref="Try"/> gave <paramref name="cost"/>: if the bending of constraints along the step spoilt over
    /// <paramref name="worth"/> of its gain, tries a step that allows for it. Returns the cost of the step that is left tried.
    /// </summary>
    public virtual double Correct(double cost, double damping, double worth) => cost;

    public virtual void Accept(double cost)
    {
        Trial.CopyTo(Point, 0);
        (Cost, IsLinearized) = (cost, false);
    }

    /// <summary>The cost at <see cref="Trial"/>, with any states moved to match if there has been a step.</summary>
    protected abstract double Evaluate(bool hasStepped);

    protected abstract bool Differentiate();

    /// <summary>
    /// Fills <see cref="Model"/> if that depends on the damping, and returns what moving the states alone would gain.
    /// </summary>
    public virtual double Reduce(double damping) => 0;

    protected double PriorCost()
    {
        double cost = 0;
        for (int i = 0; i < Trial.Length; i++)
        {
            if (Problem.Unknowns[i] is { Prior: { } prior, IsFixed: false })
                cost +=
                    Loss.Of(prior, Trial[i], Criterion).Cost
                    - (Criterion.IsLeastSquares ? Loss.Of(prior, Mode(prior), Criterion).Cost : 0);
        }
        return cost;

        // A search compares costs as ratios, so there each prior's least cost is 0.
        static double Mode(Models.Prior prior) =>
            !prior.IsOfLogarithm
                ? prior.Location
                : Math.Exp(prior.Location - (prior.IsDensityOfLogarithm || prior.IsLaplace ? 0 : prior.Scale * prior.Scale));
    }

    /// <summary>Empties the model of all but the priors.</summary>
    protected void BeginModel()
    {
        Model.Clear();
        for (int i = 0; i < Point.Length; i++)
        {
            if (Problem.Unknowns[i] is { Prior: { } prior, IsFixed: false } && Loss.Of(prior, Point[i], Criterion) is var loss)
                AddToModel(i, loss.Slope, loss.Root * loss.Root);
        }
    }

    /// <summary>Adds the first and second derivative by one unknown itself.</summary>
    protected void AddToModel(int unknown, double slope, double curvature)
    {
        Model.Gradient[unknown] += slope * Scales[unknown];
        Model.Curvature[(unknown * Point.Length) + unknown] += curvature * Scales[unknown] * Scales[unknown];
    }

    protected Sensitivity SensitivityOf(int experiment) => new(Problem.Columns[experiment], Scales);

    private double StepTo(int unknown, double value) =>
        Problem.Unknowns[unknown].Bounds.IsLogScale
            ? Math.Log(value / Point[unknown])
            : (value - Point[unknown]) / Scales[unknown];
}
