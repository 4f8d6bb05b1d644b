using System.Globalization;

namespace OdeFit.Reports.Drawing;

internal sealed record Tick(double Value, string Text);

/// <summary>An axis's range and its round ticks.</summary>
internal sealed class Scale
{
    private const double Huge = 1e290;
    private const string Superscripts = "⁰¹²³⁴⁵⁶⁷⁸⁹";

    private readonly AxisSpec _spec;
    private readonly double _low, _high;

    /// <param name="spec">Linear or logarithmic.</param>
    /// <param name="shown">Values that must be within the range.</param>
    /// <param name="wanted">Values that may stretch it, by up to half at either end.</param>
    public Scale(AxisSpec spec, IEnumerable<double[]> shown, IEnumerable<double[]> wanted)
    {
        _spec = spec;
        (double low, double high) = Extent(shown.Append(spec.Includes));
        (double least, double most) = Extent(wanted);
        if (!(low < high))
            (low, high) = (Math.Min(low, least), Math.Max(high, most));
        if (low > high)
            (low, high) = (0, 1);
        double span = high - low, size = Math.Max(Math.Abs(low), Math.Abs(high));
        (low, high) = (Math.Clamp(least, low - (span / 2), low), Math.Clamp(most, high, high + (span / 2)));
        // A range of nothing but rounding error is drawn as a constant.
        double margin = span > (1e-13 * size) + 1e-290 ? 0.04 * (high - low)
            : spec.IsLog || spec.IsWhole || size < 1e-280 ? 1
            : 0.1 * size;
        (_low, _high) = (low - margin, high + margin);
    }

    /// <summary>From 0 to 1 within the range; NaN for what the axis cannot show.</summary>
    public double Place(double value) => (Transform(value) - _low) / (_high - _low);

    /// <summary>Never more than <paramref name="most"/> + 1.</summary>
    public List<Tick> Ticks(int most)
    {
        if (!_spec.IsLog)
            return Even(_low, _high, most);
        if (_high - _low < 1)
            return Even(Math.Pow(10, _low), Math.Pow(10, _high), most * 2 / 3);
        int[] multiples = (_high - _low) * 3 <= most ? [1, 2, 5] : _high - _low < 2 ? [1, 3] : [1];
        int stride = (int)Math.Ceiling((_high - _low) / most);
        bool isPlain = _low > -4 && _high < 5;
        List<Tick> ticks = [];
        for (int power = (int)Math.Floor(_low); power <= _high; power++)
        {
            foreach (int multiple in multiples)
            {
                double value = multiple * Math.Pow(10, power);
                if (power % stride == 0 && Place(value) is >= 0 and <= 1)
                    ticks.Add(
                        new Tick(value, isPlain ? Plain(value, -power) : (multiple == 1 ? "" : $"{multiple}×") + Power(power)));
            }
        }
        return ticks;
    }

    private static string Plain(double value, int decimals) =>
        value.ToString($"F{Math.Max(0, decimals)}", CultureInfo.InvariantCulture).Replace('-', '−');

    private static string Power(int power) =>
        "10" + string.Concat(power.ToString(CultureInfo.InvariantCulture).Select(c => c == '-' ? '⁻' : Superscripts[c - '0']));

    private List<Tick> Even(double low, double high, int most)
    {
        double least = Math.Max((high - low) / Math.Max(2, most), _spec.IsWhole ? 1 : 0);
        int power = (int)Math.Floor(Math.Log10(least));
        double fraction = least / Math.Pow(10, power);
        int multiple = fraction switch { <= 1 => 1, <= 2 => 2, <= 5 => 5, _ => 1 };
        power += fraction > 5 ? 1 : 0;
        double step = multiple * Math.Pow(10, power);
        int top = (int)Math.Floor(Math.Log10(Math.Max(Math.Abs(low), Math.Abs(high))));
        List<Tick> ticks = [];
        for (long count = (long)Math.Ceiling(low / step); count * step <= high; count++)
        {
            double value = count * step;
            ticks.Add(new Tick(value, count == 0 ? "0"
                : power >= 5 || top < -3 ? $"{Plain(value / Math.Pow(10, top), top - power)}×{Power(top)}"
                : Plain(value, -power)));
        }
        return ticks;
    }

    private double Transform(double value) => !(Math.Abs(value) < Huge) ? double.NaN
        : !_spec.IsLog ? value
        : value > 1 / Huge ? Math.Log10(value) : double.NaN;

    private (double Low, double High) Extent(IEnumerable<double[]> sets)
    {
        (double low, double high) = (double.PositiveInfinity, double.NegativeInfinity);
        foreach (double[] values in sets)
        {
            foreach (double value in values)
                (low, high) = (double.MinNumber(low, Transform(value)), double.MaxNumber(high, Transform(value)));
        }
        return (low, high);
    }
}
