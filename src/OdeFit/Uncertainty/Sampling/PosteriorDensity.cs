using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>
/// The energy −log(likelihood × priors × Jacobian) of a position, and its gradient. A population's subjects are sampled with all
/// else, so nothing is linearised. It has buffers but no memory, and serves one chain.
/// </summary>
internal sealed class PosteriorDensity
{
    // About the operations that an evaluation takes for each measurement and coordinate, besides its integration.
    private const int Overhead = 100;

    private readonly ParameterSpace _space;
    private readonly Workspace _workspace;
    private readonly NegativeLogLikelihood _likelihood;
    private readonly LikelihoodTerm[] _terms;
    private readonly DerivativeRequest _request;
    private readonly SubjectTerms? _subjects;

    // By coordinate: the position after any spread maps, x″/x′, and the slope of the measure.
    private readonly double[] _position, _bends, _measureSlopes;

    // By unknown: its value, x′, and the slope of −log(likelihood × priors) in that unit.
    private readonly double[] _point, _scales, _slopes;

    private double[][] _readings = [];

    public PosteriorDensity(ParameterSpace space, Workspace workspace)
    {
        (_space, _workspace, _likelihood) = (space, workspace, new NegativeLogLikelihood(workspace));
        (_position, _bends, _measureSlopes) = (new double[space.Size], new double[Shared], new double[Shared]);
        (_point, _slopes) = ([.. space.Optimum.Point], new double[Problem.Unknowns.Count]);
        _scales = [.. _point.Zip(space.Optimum.Iterate.Typical, (value, typical) => Math.Max(Math.Abs(value), typical))];
        (_terms, _request) = (_likelihood.NewTerms(), new DerivativeRequest(_scales, HasCurvature: false));
        _subjects = Problem.Population is null ? null : new SubjectTerms(space, workspace, _point, _scales);
        Settings = new EvaluationSettings(Criterion.Likelihood, space.Optimum.Tolerance, space.Optimum.Iterate.Sizes);
    }

    public EvaluationSettings Settings { get; set; }

    /// <summary>For a population, how each subject's effects are standardised.</summary>
    public SubjectMap[] Subjects { get; set; } = [];

    public SpreadMap[] Spreads { get; set; } = [];

    /// <summary>
    /// Operations done so far. An evaluation that fails counts only its overhead, as the rest depends on threads.
    /// </summary>
    public long Work { get; set; }

    private Problem Problem => _space.Problem;

    private int Shared => _space.Coordinates.Length;

    /// <summary>Infinite where the model cannot be integrated, or the data has no likelihood.</summary>
    public double Energy(ReadOnlySpan<double> position, Span<double> gradient)
    {
        Work += Overhead * (Problem.MeasurementCount + (long)_space.Size);
        (double energy, long before) = (Place(position), _workspace.Work);
        if (!double.IsFinite(energy))
            return double.PositiveInfinity;
        Array.Clear(_slopes);
        energy += _subjects?.Cost(Subjects, _position, Settings, _slopes, gradient[Shared..]) ?? CostOfExperiments();
        if (!double.IsFinite(energy))
            return double.PositiveInfinity;
        Work += _workspace.Work - before;
        energy += Priors.AddSlopes(Problem, _point, _scales, Settings.Criterion, _slopes);

        for (int place = 0; place < Shared; place++)
            gradient[place] = _slopes[_space.Coordinates[place].Unknown] + _measureSlopes[place];
        for (int k = Spreads.Length - 1; k >= 0; k--)
            Spreads[k].PullBack(_position, _readings[k], gradient);
        return double.IsFinite(energy + Dense.Dot(gradient, gradient)) ? energy : double.PositiveInfinity;
    }

    /// <summary>
    /// The expected second derivatives by the coordinates, at the position whose energy was last found. A population's subjects
    /// are integrated out. Null if that fails.
    /// </summary>
    public double[]? Curvature()
    {
        (var equations, long before) = (new NormalEquations(_point.Length, Problem.Pattern), _workspace.Work);
        EvaluationSettings settings = Settings with { Criterion = Settings.Criterion with { IsInformation = true } };
        if (!(_subjects?.AddInformation(equations, settings) ?? AddInformation(equations, settings)))
            return null;
        Work += _workspace.Work - before;
        Priors.AddTo(equations, Problem, _point, _scales, settings.Criterion);
        Coordinate[] coordinates = _space.Coordinates;
        double[] curvature = Dense.Of(Shared, (a, b) => equations[coordinates[a].Unknown, coordinates[b].Unknown]);
        foreach ((int place, Coordinate each) in coordinates.Index())
        {
            // An unknown that is pressed against a bound is held by its slope, through the bend of its map.
            curvature[(place * Shared) + place] +=
                Math.Max(0, _slopes[each.Unknown] * _bends[place]) + each.Curvature(_scales[each.Unknown]);
        }
        return curvature;
    }

    /// <summary>A value for each of the problem's unknowns.</summary>
    public double[] PointAt(ReadOnlySpan<double> position)
    {
        Place(position);
        _subjects?.Place(Subjects, _position);
        return [.. _point];
    }

    /// <summary>Standardises the subjects by their likelihoods at a point. False if one has none there.</summary>
    public bool AnchorAt(double[] point)
    {
        Place(_space.PositionOf(point));
        SubjectMap[]? maps = _subjects is null ? [] : _subjects.Anchor(point, _position, Settings);
        Subjects = maps ?? Subjects;
        return maps is not null;
    }

    /// <summary>Changes to other maps of the subjects, and changes the position so that it stands for the same point.</summary>
    public void Rebase(double[] position, SubjectMap[] maps)
    {
        Place(position);
        _subjects?.Rebase(Subjects, maps, _position, position.AsSpan(Shared));
        Subjects = maps;
    }

    /// <summary>Sets the unknowns that have coordinates, and returns the cost of the Jacobians.</summary>
    private double Place(ReadOnlySpan<double> position)
    {
        double cost = 0;
        position.CopyTo(_position);
        SimdRow.Reserve(ref _readings, Spreads.Length);
        for (int k = 0; k < Spreads.Length; k++)
        {
            (double stretch, _readings[k]) = Spreads[k].Apply(_position);
            cost += stretch;
        }
        for (int place = 0; place < Shared; place++)
        {
            Coordinate coordinate = _space.Coordinates[place];
            (double value, double slope, double bend) = coordinate.At(_position[place]);
            (double measure, _measureSlopes[place]) = coordinate.Measure(value, slope, bend);
            (_point[coordinate.Unknown], _scales[coordinate.Unknown], _bends[place], cost) = (value, slope, bend, cost + measure);
        }
        return cost;
    }

    private double CostOfExperiments()
    {
        if (!_likelihood.Evaluate(_point, Settings, _terms, _request))
            return double.NaN;
        double cost = 0;
        foreach (LikelihoodTerm term in _terms)
        {
            int[] unknowns = Problem.Columns[term.Experiment].Unknowns;
            for (int column = 0; column < unknowns.Length; column++)
                _slopes[unknowns[column]] += term.Gradient[column];
            cost += term.Value;
        }
        return cost;
    }

    private bool AddInformation(NormalEquations equations, EvaluationSettings settings)
    {
        if (!_likelihood.Evaluate(_point, settings, _terms, _request with { HasCurvature = true }))
            return false;
        foreach (LikelihoodTerm term in _terms)
            equations.AddBlock(Problem.Columns[term.Experiment].Unknowns, term.Gradient, term.Curvature, term.Stride);
        return true;
    }
}
