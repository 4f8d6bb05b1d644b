using System.Runtime.CompilerServices;
using OdeFit.Numerics;

namespace OdeFit.Likelihood;

/// <summary>What a stretch of one experiment adds to the objective, with its derivatives by that stretch's columns.</summary>
internal sealed class Misfit(int seriesCount)
{
    private Quad[] _gradient = [], _curvature = [];
    private PendingSquares? _squares;
    private int _width;

    /// <summary>From the series that have no plain scale, or from all of them in a search.</summary>
    public double Cost { get; set; }

    /// <summary>For each series with a plain scale, its sum of squared residuals.</summary>
    public double[] Squares { get; } = new double[seriesCount];

    public ReadOnlySpan<double> Gradient => _gradient.Numbers();

    /// <summary>A pass without derivatives leaves the last ones, which a solver still needs if it rejects that trial.</summary>
    public void Clear(int gradientWidth, PendingSquares squares)
    {
        Cost = 0;
        Array.Clear(Squares);
        if (gradientWidth == 0)
            return;
        _width = gradientWidth;
        SimdRow.Reserve(ref _gradient, gradientWidth);
        SimdRow.Reserve(ref _curvature, gradientWidth * gradientWidth * SimdRow.Lanes);
        Array.Clear(_gradient);
        Array.Clear(_curvature);
        (_squares = squares).Begin(_curvature, gradientWidth);
    }

    /// <summary>Row i of the curvature, of which columns 0 to i are valid.</summary>
    public ReadOnlySpan<double> Curvature(int row) => _curvature.AsSpan(row * _width, _width).Numbers();

    /// <summary>gradient += slope·row, and curvature += weight·row·rowᵀ once the squares given to Clear are flushed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(ReadOnlySpan<Quad> row, double slope, double weight)
    {
        SimdRow.AddScaled(slope, row, _gradient);
        _squares!.Add(weight, row);
    }
}
