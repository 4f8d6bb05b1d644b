using MathNet.Numerics.LinearAlgebra;
using OdeFit.Numerics;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>
/// Takes the funnel out of priors whose scale τ is sampled, such as the steps of a changing rate. As τ leaves its value τ̂ at a
/// mode, the other coordinates are shifted and stretched as their normal approximation is, so the sampler sees them keep still.
/// </summary>
/// <remarks>
/// Along the directions that make the posterior's precision I and the priors' part of it diagonal, with the shares p and the
/// slopes g, the precision becomes a = 1 + p(ρ − 1) for ρ = τ̂²/τ². So z is mapped to z/√a − (ρ − 1)g/a.
/// </remarks>
internal sealed class SpreadMap
{
    // A direction in which the priors hold less than this share of the precision is left alone.
    private const double LeastShare = 1e-3;

    private readonly int _place;
    private readonly Coordinate _spread;
    private readonly double[] _centre;
    private readonly (double[] Reading, double[] Direction, double Share, double Slope)[] _axes;

    /// <param name="space">The coordinates.</param>
    /// <param name="place">That of τ.</param>
    /// <param name="mode">Found with τ held.</param>
    /// <param name="terms">The priors' cost there is ½Σ(residual + row·change)².</param>
    public SpreadMap(ParameterSpace space, int place, Peak mode, IEnumerable<(double[] Row, double Residual)> terms)
    {
        int size = space.Coordinates.Length;
        (_place, _spread, _centre) = (place, space.Coordinates[place], mode.Position[..size]);
        (double[] precision, double[] slope) = (new double[size * size], new double[size]);
        foreach ((double[] row, double residual) in terms)
        {
            Cholesky.Forward(mode.Root, size, row);
            Square.AddOuter(precision, 1, row, row);
            Dense.AddScaled(residual, row, slope);
        }
        var spectrum = Matrix<double>.Build.DenseOfRowMajor(size, size, precision).Evd(Symmetricity.Symmetric);
        (double[], double[], double, double) Axis(int k)
        {
            double[] vector = spectrum.EigenVectors.Column(k).ToArray(), direction = [.. vector];
            Cholesky.Backward(mode.Root, size, direction);
            double[] reading = Square.Times(mode.Root, vector);
            // The Jacobian is triangular only if no scale moves.
            Array.ForEach(space.Spreads, each => reading[each] = direction[each] = 0);
            return (reading, direction, Math.Min(spectrum.EigenValues[k].Real, 1 - 1e-14), Dense.Dot(vector, slope));
        }
        _axes = [.. Enumerable.Range(0, size).Where(k => spectrum.EigenValues[k].Real > LeastShare).Select(Axis)];
    }

    /// <summary>Moves a position in place. Returns −log of the Jacobian, and the z that <see cref="PullBack"/> needs.</summary>
    public (double Cost, double[] Readings) Apply(double[] position)
    {
        (double ratio, double cost) = (RatioAt(position).Value, 0);
        (double[] offset, double[] readings) = (Square.Sum(position[.._centre.Length], -1, _centre), new double[_axes.Length]);
        for (int k = 0; k < _axes.Length; k++)
        {
            (double[] reading, double[] direction, double share, double slope) = _axes[k];
            double z = readings[k] = Dense.Dot(reading, offset), precision = 1 - share + (share * ratio);
            Dense.AddScaled((z / Math.Sqrt(precision)) - ((ratio - 1) * slope / precision) - z, direction, position);
            cost += Math.Log(precision) / 2;
        }
        return (cost, readings);
    }

    /// <summary>Turns the gradient by the moved position into that by the first, with the Jacobian's part.</summary>
    public void PullBack(double[] position, double[] readings, Span<double> gradient)
    {
        ((double ratio, double rise), double[] moved) = (RatioAt(position), gradient[.._centre.Length].ToArray());
        for (int k = 0; k < _axes.Length; k++)
        {
            (double[] reading, double[] direction, double share, double slope) = _axes[k];
            double along = Dense.Dot(direction, moved), precision = 1 - share + (share * ratio), root = Math.Sqrt(precision);
            Dense.AddScaled(along * ((1 / root) - 1), reading, gradient);
            double drift = (readings[k] * share / (2 * root)) + (slope / precision);
            gradient[_place] += rise / precision * ((share / 2) - (along * drift));
        }
    }

    /// <summary>ρ, and its derivative by the coordinate of τ.</summary>
    private (double Value, double Slope) RatioAt(double[] position)
    {
        (double value, double slope, _) = _spread.At(position[_place]);
        double ratio = Math.Pow(_spread.At(_centre[_place]).Value / value, 2);
        return (ratio, -2 * ratio * slope / value);
    }
}
