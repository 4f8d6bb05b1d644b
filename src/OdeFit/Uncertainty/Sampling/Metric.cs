using MathNet.Numerics.LinearAlgebra;
using OdeFit.Numerics;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>
/// A normal approximation to a mode, in which the sampler moves as if all directions were alike. A position q is whitened to
/// y = Scales·Rᵀ(q − Centre), where R is <paramref name="Root"/> for the coordinates and I for subjects' effects.
/// </summary>
internal sealed record Metric(double[] Centre, double[] Root, double[] Scales)
{
    // Beyond this many coordinates, a warm-up is too short to improve on the fit's correlations, and changes only the scales.
    private const int MaxDense = 100;

    // The degrees of freedom of the Student density that says which mode a position belongs to.
    private const double Freedom = 4;

    private int Shared { get; } = Square.SizeOf(Root);

    /// <summary>log |∂y/∂q|.</summary>
    public double LogDeterminant => Dense.LogDiagonal(Root, Shared) + Scales.Sum(Math.Log);

    public static Metric Of(Peak peak) => new(peak.Position, peak.Root, Array.ConvertAll(peak.Position, _ => 1.0));

    /// <summary>Replaces a gradient by q with that by y.</summary>
    public void Pull(Span<double> gradient)
    {
        Cholesky.Forward(Root, Shared, gradient);
        for (int i = 0; i < Scales.Length; i++)
            gradient[i] /= Scales[i];
    }

    /// <summary>Replaces a step in y with that in q.</summary>
    public void Push(Span<double> step)
    {
        for (int i = 0; i < Scales.Length; i++)
            step[i] /= Scales[i];
        Cholesky.Backward(Root, Shared, step);
    }

    public double[] Whiten(double[] position)
    {
        double[] whitened = Square.Sum(position, -1, Centre);
        Square.TransposedTimes(Root, whitened[..Shared]).CopyTo(whitened, 0);
        Dense.Multiply(whitened, Scales, whitened);
        return whitened;
    }

    public double[] PositionOf(double[] whitened)
    {
        double[] step = [.. whitened];
        Push(step);
        return Square.Sum(Centre, 1, step);
    }

    /// <summary>The log density of a Student distribution of this shape, over the coordinates alone, up to a constant.</summary>
    public double LogNearness(double[] position)
    {
        ReadOnlySpan<double> whitened = Whiten(position).AsSpan(0, Shared);
        return Dense.LogDiagonal(Root, Shared) + Scales.Take(Shared).Sum(Math.Log)
            - ((Freedom + Shared) / 2 * Math.Log(1 + (Dense.Dot(whitened, whitened) / Freedom)));
    }

    /// <summary>
    /// The metric under which draws and their gradients have the same covariance, which is the least Fisher divergence from a
    /// standard normal. For a normal posterior it is exact however few the draws. The change is roughly in e-folds of a
    /// deviation.
    /// </summary>
    public (Metric Metric, double Change) Refined(List<double[]> positions, List<double[]> gradients)
    {
        int dense = Shared <= MaxDense ? Shared : 0;
        double[] centre = Mean(positions), force = Mean(gradients);
        double[][] offsets = [.. positions.Select((this with { Centre = centre }).Whiten)];
        double[][] forces = [.. gradients.Select(each => Square.Sum(each, -1, force))];
        Array.ForEach(forces, each => Pull(each));

        // The present metric counts as so many further draws.
        double weight = 3 + (dense / 4.0), squares = 0;
        double Moment(double[][] rows, int a, int b) => rows.Sum(row => row[a] * row[b]) + (a == b ? weight : 0);
        double[] scales = [.. Scales];
        for (int i = dense; i < scales.Length; i++)
        {
            double factor = Math.Pow(Moment(forces, i, i) / Moment(offsets, i, i), 0.25);
            (scales[i], squares) = (scales[i] * factor, squares + (Math.Pow(Math.Log(factor), 2) / (scales.Length - dense)));
        }
        double[]? update = dense == 0 ? null
            : RootOfBalance(Dense.Of(dense, (a, b) => Moment(offsets, a, b)), Dense.Of(dense, (a, b) => Moment(forces, a, b)));
        double change = update?.Select((each, cell) => Math.Abs(cell % (dense + 1) == 0 ? Math.Log(each) : each)).Max() ?? 0;
        return (new Metric(centre, update is null ? Root : Square.Product(Root, update), scales),
            Math.Max(change, Math.Sqrt(squares)));
    }

    private static double[] Mean(List<double[]> rows)
    {
        double[] mean = new double[rows[0].Length];
        rows.ForEach(row => Dense.AddScaled(1.0 / rows.Count, row, mean));
        return mean;
    }

    /// <summary>The lower factor of the P that solves PXP = G. With X = CCᵀ, that is C⁻ᵀ(CᵀGC)^½C⁻¹.</summary>
    private static double[]? RootOfBalance(double[] offsets, double[] forces)
    {
        if (Square.Factor(offsets) is not { } root)
            return null;
        (int size, double[] inner) = (Square.SizeOf(root), Square.Sandwich(Square.Transposed(root), forces));
        if (!Array.TrueForAll(inner, double.IsFinite))
            return null;
        var spectrum = Matrix<double>.Build.DenseOfRowMajor(size, size, inner).Evd(Symmetricity.Symmetric);
        double[] vectors =
            Square.Product(Square.Transposed(Square.InverseOfLower(root)), spectrum.EigenVectors.ToRowMajorArray());
        return Square.Factor(
            Square.Sandwich(vectors, Dense.Of(size, (a, b) => a == b ? Math.Sqrt(spectrum.EigenValues[a].Real) : 0)));
    }
}
