using System.Runtime.CompilerServices;
using OdeFit.Methods.Ipda;
using OdeFit.Numerics;

namespace OdeFit.Methods.Discovering.Setup;

/// <summary>
/// Cubic B-splines on even knots with a penalty on third differences (Eilers and Marx): Whittaker's smoother for any times.
/// </summary>
internal sealed class PenalizedSpline
{
    // Knots beyond each end, so that the splines over the data are all alike and the penalty leaves parabolas alone.
    private const int Margin = 3, FewestIntervals = 20, Reach = SplineBasis.Order - 1;

    // On first differences. It decides only what fewer than three values leave open.
    private const double Flattening = 1e-7;

    private readonly double[] _knots, _times, _values, _fitted, _rightSide, _coefficients;
    private readonly SplineBasis _basis;
    private readonly BandMatrix _gram, _matrix;

    /// <param name="times">Ascending.</param>
    /// <param name="values">One for each, and at least one.</param>
    /// <param name="from">Where the curve begins.</param>
    /// <param name="to">Where it ends.</param>
    public PenalizedSpline(double[] times, double[] values, double from, double to)
    {
        int intervals = Math.Max(FewestIntervals, times.Length - 1), size = SplineBasis.CountFor(intervals + 1 + (2 * Margin));
        (_times, _values, _fitted, Spacing) = (times, values, new double[times.Length], (to - from) / intervals);
        _knots = new double[size - 2];
        for (int i = 0; i < _knots.Length; i++)
            _knots[i] = from + ((i - Margin) * Spacing);
        (_basis, _gram, _matrix) = (new SplineBasis(_knots, times), new BandMatrix(size, Reach), new BandMatrix(size, Reach));
        (_rightSide, _coefficients) = (new double[size], new double[size]);
        for (int i = 0; i < times.Length; i++)
        {
            int first = _basis.First[i];
            _gram.AddSquare(1, [first, first + 1, first + 2, first + 3], _basis.Values(i));
            Dense.AddScaled(values[i] - values[0], _basis.Values(i), _rightSide.AsSpan(first));
        }
        for (int i = 1; i < size; i++)
            _gram.AddSquare(Flattening, [i - 1, i], [-1, 1]);
    }

    private double Spacing { get; }

    /// <summary>
    /// Fits several records of one quantity with the one penalty that restricted maximum likelihood chooses, and returns the
    /// standard deviation of their noise.
    /// </summary>
    public static double FitTogether(IReadOnlyList<PenalizedSpline> splines)
    {
        const int Roughest = -3, Smoothest = 9;
        double spacing = splines.Average(each => each.Spacing),
            freedom = splines.Sum(each => Math.Max(0, each._times.Length - 3));
        (double least, double best) = (double.PositiveInfinity, 0);
        for (int exponent = Roughest; exponent <= Smoothest; exponent++)
            Try(exponent);
        double coarse = best;
        Try(coarse - 0.5);
        Try(coarse + 0.5);
        return Math.Sqrt(Try(best) / Math.Max(1, freedom));

        double Try(double exponent)
        {
            (double squares, double logs) = (0, 0);
            foreach (PenalizedSpline spline in splines)
            {
                // The same penalty on the third derivative, whatever the spacing of the knots.
                double penalty = Math.Pow(10, exponent) * Math.Pow(spacing / spline.Spacing, 5);
                (double own, double log) = spline.Fit(Math.Clamp(penalty, 1e-6, 1e10));
                (squares, logs) = (squares + own, logs + log);
            }
            if ((freedom * Math.Log(squares + double.Epsilon)) + logs is var criterion && criterion < least)
                (least, best) = (criterion, exponent);
            return squares;
        }
    }

    public double[] At(double[] times)
    {
        double[] values = new double[times.Length];
        new SplineBasis(_knots, times).Evaluate(_coefficients, 1, values);
        for (int i = 0; i < values.Length; i++)
            values[i] += _values[0];
        return values;
    }

    /// <summary>The penalised sum of squares, and the logarithm of the determinants that the restricted likelihood has.</summary>
    [MethodImpl(SimdRow.Hot)]
    private (double Squares, double Log) Fit(double penalty)
    {
        int size = _coefficients.Length;
        ReadOnlySpan<double> difference = [-1, 3, -3, 1];
        for (int row = 0; row < size; row++)
        {
            for (int column = Math.Max(0, row - Reach); column <= row; column++)
            {
                double sum = 0;
                for (int first = Math.Max(0, row - Reach); first <= Math.Min(column, size - 1 - Reach); first++)
                    sum += difference[row - first] * difference[column - first];
                _matrix[row, column] = _gram[row, column] + (penalty * sum);
            }
        }
        if (!_matrix.Factor())
            return (double.NaN, double.NaN);
        _rightSide.CopyTo(_coefficients, 0);
        _matrix.Forward(_coefficients);
        _matrix.Backward(_coefficients);
        _basis.Evaluate(_coefficients, 1, _fitted);
        double squares = 0;
        for (int i = 0; i < _fitted.Length; i++)
            squares += (_values[i] - _values[0] - _fitted[i]) * (_values[i] - _values[0] - _fitted[i]);
        for (int first = 0; first + Reach < size; first++)
        {
            double third = Dense.Dot(difference, _coefficients.AsSpan(first));
            squares += penalty * third * third;
        }
        return (squares, (2 * _matrix.LogRootDeterminant()) - ((size - Reach) * Math.Log(penalty)));
    }
}
