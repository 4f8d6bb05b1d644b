using System.Runtime.CompilerServices;
using OdeFit.Integration;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Likelihood;

/// <summary>
/// What the measurements of one experiment, or of an interval of it, add to −log likelihood. It is a buffer that an
/// evaluation fills. One without derivatives leaves the last ones, which a solver still needs if it rejects that trial.
/// </summary>
/// <param name="problem">The problem.</param>
/// <param name="experiment">The experiment's index.</param>
/// <param name="first">The first of its times that count.</param>
/// <param name="end">The place after the last.</param>
internal sealed class LikelihoodTerm(Problem problem, int experiment, int first, int end)
{
    private Quad[] _gradient = [], _curvature = [];
    private PendingSquares? _outerProducts;
    private int _width;

    public int Experiment => experiment;

    public int First => first;

    public int End => end;

    /// <summary>The whole term, with all constants. Only <see cref="NegativeLogLikelihood"/> sets it.</summary>
    public double Value { get; set; } = double.NaN;

    /// <summary>The part from the series that have no plain scale, or from all of them under least squares.</summary>
    public double Cost { get; set; }

    /// <summary>For each series with a plain scale, its sum of squared residuals.</summary>
    public double[] Squares { get; } = new double[problem.Experiments[experiment].Series.Length];

    /// <summary>The largest magnitude of each state.</summary>
    public double[] Peaks { get; } = new double[problem.StateCount];

    /// <summary>The distance that each state moved, up and down.</summary>
    public double[] TotalVariation { get; } = new double[problem.StateCount];

    /// <summary>By the experiment's <see cref="Columns"/>, after those of the states at the start of an interval.</summary>
    public ReadOnlySpan<double> Gradient => _gradient.Numbers();

    /// <summary>The lower triangle, in rows that begin <see cref="Stride"/> apart. Empty if it was not asked for.</summary>
    public ReadOnlySpan<double> Curvature => _outerProducts is null ? [] : _curvature.Numbers();

    public int Stride => _width * SimdRow.Lanes;

    public static LikelihoodTerm Whole(Problem problem, int experiment) =>
        new(problem, experiment, 0, problem.Experiments[experiment].Times.Length);

    /// <param name="gradientWidth">In vectors; 0 for no derivatives.</param>
    /// <param name="outerProducts">Sums the curvature; null for none.</param>
    public void Clear(int gradientWidth, PendingSquares? outerProducts)
    {
        (Value, Cost) = (double.NaN, 0);
        Array.Clear(Squares);
        if (gradientWidth == 0)
            return;
        (_width, _outerProducts) = (gradientWidth, outerProducts);
        SimdRow.Reserve(ref _gradient, gradientWidth);
        Array.Clear(_gradient);
        if (outerProducts is null)
            return;
        SimdRow.Reserve(ref _curvature, gradientWidth * Stride);
        Array.Clear(_curvature);
        outerProducts.Begin(_curvature, gradientWidth);
    }

    /// <summary>gradient += slope·row, and curvature += weight·row·rowᵀ once the outer products are flushed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(ReadOnlySpan<Quad> row, double slope, double weight)
    {
        SimdRow.AddScaled(slope, row, _gradient);
        _outerProducts?.Add(weight, row);
    }

    /// <summary>Brings the curvature up to date.</summary>
    public void Flush() => _outerProducts?.Flush();

    /// <summary>Adds the first and second derivative by one column alone.</summary>
    public void Add(int column, double slope, double curvature)
    {
        _gradient.Numbers()[column] += slope;
        if (_outerProducts is not null)
            _curvature.Numbers()[(column * Stride) + column] += curvature;
    }
}
