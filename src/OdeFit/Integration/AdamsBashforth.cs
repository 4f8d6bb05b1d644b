using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using OdeFit.Numerics;
using Wide = System.Runtime.Intrinsics.Vector512<double>;

namespace OdeFit.Integration;

/// <summary>
/// The explicit multistep scheme x[i+1] = x[i] + Σⱼ w[j][i]·f[i−j] on given times, which need not be even.
/// Step i has min(i + 1, order) terms, so the first is Euler's. The row arguments belong to blocks of the same length.
/// </summary>
internal sealed class AdamsBashforth
{
    private readonly double[] _times;

    // One row for each term, then a row that is 1 where there is a step: everywhere but at the last time.
    private readonly SeriesBlock _weights;

    // On even times all steps after the first few have the same weights, so a part seldom has to be copied again.
    private readonly bool _isEven;
    private int _loadedFrom = -1, _loadedFirstStep;

    public AdamsBashforth(double[] times, int order)
    {
        (_times, Order, _weights) = (times, order, new SeriesBlock(order + 1, times.Length));
        _isEven = IsEven(times);
        double stretch = _isEven ? (times[^1] - times[0]) / (times.Length - 1) : 1;
        double[] grid = _isEven ? [0, 1, 2, 3, 4, 5] : times;
        for (int i = 0; i + 1 < times.Length; i++)
        {
            for (int j = 0, terms = Math.Min(i + 1, order); j < terms; j++)
                _weights[j][i] = _isEven && i >= order ? _weights[j][i - 1] : stretch * Integral(grid, i, j, terms);
            _weights[order][i] = 1;
        }
    }

    /// <summary>An empty scheme, for <see cref="Load"/>.</summary>
    public AdamsBashforth(int length, int order) => (_times, Order, _weights) = ([], order, new SeriesBlock(order + 1, length));

    public int Order { get; }

    /// <summary>
    /// Becomes the part of a longer scheme, always the same one, that begins at its time number <paramref name="from"/>.
    /// The steps before <paramref name="firstStep"/>, counted from there, are left out, as is the one that leads beyond the part.
    /// </summary>
    public void Load(AdamsBashforth whole, int from, int firstStep)
    {
        from = whole._isEven ? Math.Min(from, Order) : from;
        if (from == _loadedFrom && firstStep == _loadedFirstStep)
            return;
        (_loadedFrom, _loadedFirstStep) = (from, firstStep);
        _weights.Load(whole._weights, from, _weights.Rows);
        for (int row = 0; row < _weights.Rows; row++)
        {
            _weights[row][..firstStep].Clear();
            _weights[row][^1] = 0;
        }
    }

    public double Weight(int step, int term) => _weights[term][step];

    /// <summary>defects[i] = scale·(x[i+1] − x[i] − Σⱼ w[j][i]·f[i−j]). Returns their sum of squares.</summary>
    [MethodImpl(SimdRow.HotWide)]
    public double Defects(ref double x, ref double f, double scale, ref double defects)
    {
        (nuint length, nuint stride, nuint order) = ((nuint)_weights.Padded, (nuint)_weights.Stride, (nuint)Order);
        ref double weights = ref _weights.Start(0);
        Wide squares = Wide.Zero;
        for (nuint i = 0; i < length; i += SeriesBlock.Lanes)
        {
            Wide defect =
                (Vector512.LoadUnsafe(ref x, i + 1) - Vector512.LoadUnsafe(ref x, i))
                * Vector512.LoadUnsafe(ref weights, (order * stride) + i);
            for (nuint j = 0; j < order; j++)
                defect -=
                    Vector512.LoadUnsafe(ref weights, (j * stride) + i) * Vector512.LoadUnsafe(ref Unsafe.Subtract(ref f, j), i);
            defect *= scale;
            defect.StoreUnsafe(ref defects, i);
            squares = Vector512.MultiplyAddEstimate(defect, defect, squares);
        }
        return Vector512.Sum(squares);
    }

    /// <summary>
    /// The transpose of <see cref="Defects"/>: adds r[i−1] − r[i] to byState, and sets byRate[i] = −Σⱼ w[j][i+j]·r[i+j].
    /// </summary>
    [MethodImpl(SimdRow.HotWide)]
    public void Transpose(ref double r, ref double byState, ref double byRate)
    {
        (nuint length, nuint stride, nuint order) = ((nuint)_weights.Padded, (nuint)_weights.Stride, (nuint)Order);
        ref double weights = ref _weights.Start(0);
        for (nuint i = 0; i < length; i += SeriesBlock.Lanes)
        {
            Wide sum = Wide.Zero;
            for (nuint j = 0; j < order; j++)
                sum -= Vector512.LoadUnsafe(ref weights, (j * stride) + i + j) * Vector512.LoadUnsafe(ref r, i + j);
            sum.StoreUnsafe(ref byRate, i);
            Wide difference = Vector512.LoadUnsafe(ref Unsafe.Subtract(ref r, 1), i) - Vector512.LoadUnsafe(ref r, i);
            (Vector512.LoadUnsafe(ref byState, i) + difference).StoreUnsafe(ref byState, i);
        }
    }

    /// <summary>Steps the scheme from the first state. By state, then time; NaN from where it overflows.</summary>
    public double[][] Predict(CompiledSystem system, Protocol protocol, ReadOnlySpan<double> point, ReadOnlySpan<double> first)
    {
        var rhs = new SensitivityRhs(system);
        rhs.Bind(protocol.Parameters, point, null);
        double[] x = first.ToArray(),
            rates = new double[Order * x.Length];
        double[][] states = [.. x.Select(_ => Enumerable.Repeat(double.NaN, _times.Length).ToArray())];
        for (int i = 0; i < _times.Length && Array.TrueForAll(x, double.IsFinite); i++)
        {
            rhs.MoveTo(_times[i], protocol.Inputs);
            system.PlainRates.Values.Evaluate(x, rhs.Environment, rates.AsSpan(i % Order * x.Length, x.Length));
            for (int state = 0; state < x.Length; state++)
            {
                states[state][i] = x[state];
                for (int j = 0; j < Math.Min(i + 1, Order); j++)
                    x[state] += Weight(i, j) * rates[((i - j) % Order * x.Length) + state];
            }
        }
        return states;
    }

    /// <summary>Whether the times are evenly spaced, but for their own rounding.</summary>
    private static bool IsEven(double[] times)
    {
        double step = (times[^1] - times[0]) / (times.Length - 1),
            smoothing = 1e-15 * Math.Max(Math.Abs(times[0]), Math.Abs(times[^1]));
        for (int i = 1; i < times.Length; i++)
        {
            if (!(Math.Abs(times[0] + (i * step) - times[i]) <= smoothing))
                return false;
        }
        return true;
    }

    /// <summary>
    /// Lagrange's polynomial for time i − j, integrated over step i. Three-point Gauss is exact up to degree 5.
    /// </summary>
    private static double Integral(double[] times, int i, int j, int terms)
    {
        double h = times[i + 1] - times[i],
            sum = 0;
        for (int point = -1; point <= 1; point++)
        {
            double offset = h * (1 + (point * Math.Sqrt(0.6))) / 2,
                value = point == 0 ? 8.0 / 18 : 5.0 / 18;
            for (int other = 0; other < terms; other++)
                value *= other == j ? 1 : (times[i] - times[i - other] + offset) / (times[i - j] - times[i - other]);
            sum += value;
        }
        return h * sum;
    }
}
