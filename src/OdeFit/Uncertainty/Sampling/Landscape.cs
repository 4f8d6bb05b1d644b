using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>What the fit tells of the posterior before any draw: its modes, their shapes, and that it is proper.</summary>
internal sealed class Landscape
{
    // Each chain warms up in each mode. A rival optimum beyond these many is not looked at.
    private const int MaxModes = 6, MaxCandidates = 60;

    // A mode with less than e⁻⁷ of the largest one's mass is left out.
    private const double NegligibleMass = 7;

    // Beyond this many coordinates, an eigendecomposition for each scale of priors costs more than it saves.
    private const int MaxSpreadMapped = 600;

    // Climbing needs a smooth density, so the kink of a Laplace density is rounded. The chains have the exact one.
    private const double Smoothing = 0.1;

    private readonly ParameterSpace _space;
    private readonly PosteriorDensity _density;

    /// <param name="space">The coordinates.</param>
    /// <param name="rivals">Other optima of the fit's objective.</param>
    /// <param name="workspace">For the climbs.</param>
    public Landscape(ParameterSpace space, IEnumerable<double[]> rivals, Workspace workspace)
    {
        (_space, _density) = (space, new PosteriorDensity(space, workspace));
        _density.Settings = _density.Settings with { Criterion = new Criterion(Smoothing: Smoothing) };
        Peak fitted = Climb(space.Optimum.Point) ?? throw new OdeFitException("The model cannot be differentiated next to its "
            + "fitted values, so it cannot be sampled. Bound the parameters to where it can be integrated, and fit again.");
        List<Peak> peaks = [fitted];
        foreach (double[] rival in rivals.Take(MaxCandidates))
        {
            if (Climb(rival) is { } peak && peaks.TrueForAll(known => AreApart(known, peak)))
                peaks.Add(peak);
        }
        new Propriety(space, _density).Require([.. peaks]);

        double largest = peaks.Max(peak => peak.LogMass);
        Peak[] weighty =
            [.. peaks.Where(peak => peak.LogMass > largest - NegligibleMass).OrderByDescending(peak => peak.LogMass)];
        (Modes, ModesLeftOut) = ([.. weighty.Take(MaxModes)], Math.Max(0, weighty.Length - MaxModes));
        FittedMode = Array.IndexOf(Modes, fitted);
        Spreads = space.Coordinates.Length > MaxSpreadMapped ? [] : Array.ConvertAll(space.Spreads, MapOf);
    }

    /// <summary>The one with the most mass first.</summary>
    public Peak[] Modes { get; }

    /// <summary>Which of them holds the fit's estimate; −1 if that one has no mass to speak of.</summary>
    public int FittedMode { get; }

    /// <summary>How many more have a mass that matters.</summary>
    public int ModesLeftOut { get; }

    public SpreadMap[] Spreads { get; }

    private Peak? Climb(double[] optimum)
    {
        // All modes have the same scales of priors, at which the spread maps change nothing.
        double[] point = [.. optimum];
        foreach (int unknown in _space.Spreads.Select(place => _space.Coordinates[place].Unknown))
            point[unknown] = _space.Optimum.Point[unknown];
        return _density.AnchorAt(point) ? new Ascent(_space, _density).From(_space.PositionOf(point), tolerance: 1e-3) : null;
    }

    /// <summary>Whether a valley lies on the line between two peaks.</summary>
    private bool AreApart(Peak known, Peak other)
    {
        (double[] line, double[] gradient) = (Square.Sum(other.Position, -1, known.Position), new double[_space.Size]);
        _density.Subjects = known.Subjects;
        return Array.Exists([0.5, 0.25, 0.75], share =>
            _density.Energy(Square.Sum(known.Position, share, line), gradient) > Math.Max(known.Energy, other.Energy) + 1);
    }

    private SpreadMap MapOf(int spread)
    {
        (Problem problem, Peak mode) = (_space.Problem, Modes[0]);
        _density.Subjects = mode.Subjects;
        double[] point = _density.PointAt(mode.Position);
        (double[], double) TermOf(BoundDensity prior)
        {
            (var term, double[] row) =
                (DensityTerm.Of(problem, prior, point, Criterion.Information), new double[_space.Coordinates.Length]);
            foreach ((int unknown, double slope) in term.Spread(problem, prior, term.Roots[0]))
            {
                if (_space.PlaceOf(unknown) is >= 0 and var place && !_space.Spreads.Contains(place))
                    row[place] += slope * _space.Coordinates[place].At(mode.Position[place]).Slope;
            }
            return (row, term.Deviation / point[_space.Coordinates[spread].Unknown]);
        }
        return new SpreadMap(
            _space, spread, mode, problem.Densities.Where(each => _space.SpreadOf(each) == spread).Select(TermOf));
    }
}
