using OdeFit.Numerics;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>A maximum of the density of the coordinates, and the normal approximation there.</summary>
/// <param name="Position">Where it is.</param>
/// <param name="Energy">−log of its height.</param>
/// <param name="Root">The lower factor R of the coordinates' precision RRᵀ.</param>
/// <param name="Subjects">The maps that the position's effects go through.</param>
internal sealed record Peak(double[] Position, double Energy, double[] Root, SubjectMap[] Subjects)
{
    /// <summary>By Laplace's approximation, up to a constant.</summary>
    public double LogMass => -Energy - Dense.LogDiagonal(Root, Square.SizeOf(Root));
}

/// <summary>
/// Climbs the density by Fisher scoring. With the Jacobian its peak is never on a bound, as the fit's may be. Subjects' effects
/// stay at their centres, and the scales of priors where they are, since the joint density may grow without limit as those
/// shrink.
/// </summary>
internal sealed class Ascent(ParameterSpace space, PosteriorDensity density)
{
    private const int MaxSteps = 200, MaxHalvings = 12;

    // In e-folds: the longest step, and the farthest that an unknown may run off before the climb ends.
    private const double LongestStep = 2, Farthest = 40;

    // The least precision of a coordinate that is a logarithm and of one that is linear, and the precision of one that is held.
    private const double LogRidge = 1e-2, LinearRidge = 1e-6, HeldPrecision = 4;

    private readonly int _size = space.Coordinates.Length;

    /// <summary>Null if the density is 0 at the start.</summary>
    /// <param name="start">A position.</param>
    /// <param name="tolerance">It ends once a step promises less than half of this.</param>
    /// <param name="held">A further coordinate to keep still.</param>
    public Peak? From(double[] start, double tolerance, int held = -1)
    {
        (double[] position, double[] gradient, int[] still) = (start, new double[start.Length], [.. space.Spreads, held]);
        (double energy, Peak? peak) = (density.Energy(position, gradient), null);
        for (int steps = 0; steps < MaxSteps && double.IsFinite(energy) && RootAt(still) is { } root; steps++)
        {
            peak = new Peak(position, energy, root, density.Subjects);
            double[] slope = [.. gradient.Take(_size).Select((each, place) => still.Contains(place) ? 0 : each)];
            double[] step = Square.Solve(root, slope);
            if (Dense.Dot(step, slope) < tolerance || HasRunOff(start, position))
                break;
            double length = Math.Min(1, LongestStep / Largest(step));
            for (int halvings = 0; halvings < MaxHalvings && !(energy < peak.Energy); halvings++, length /= 3)
                energy = density.Energy(position = Square.Sum(peak.Position, -length, step), gradient);
            if (!(energy < peak.Energy - (0.01 * tolerance)))
                break;
        }
        return peak;
    }

    private double Largest(double[] change) =>
        space.Coordinates.Select((each, place) => each.IsLinear ? 0 : Math.Abs(change[place])).DefaultIfEmpty().Max();

    private bool HasRunOff(double[] start, double[] position) => space.Coordinates.Index().Any(each =>
        !each.Item.IsLinear && (position[each.Index] > Math.Max(start[each.Index], 0) + Farthest ? each.Item.IsOpenAbove
            : position[each.Index] < Math.Min(start[each.Index], 0) - Farthest && each.Item.IsOpenBelow));

    private double[]? RootAt(int[] still)
    {
        if (density.Curvature() is not { } curvature)
            return null;
        density.Work += (long)_size * _size * _size / 6;
        foreach ((int place, Coordinate coordinate) in space.Coordinates.Index())
        {
            bool isStill = still.Contains(place);
            for (int other = 0; isStill && other < _size; other++)
                curvature[(place * _size) + other] = curvature[(other * _size) + place] = 0;
            curvature[(place * _size) + place] += isStill ? HeldPrecision : coordinate.IsLinear ? LinearRidge : LogRidge;
        }
        // Rounding can leave a flat direction with less than no curvature.
        for (double rise = 1e-14; rise < 1; rise *= 100)
        {
            if (Square.Factor(curvature) is { } root)
                return root;
            for (int place = 0; place < _size; place++)
                curvature[(place * _size) + place] *= 1 + rise;
        }
        return null;
    }
}
