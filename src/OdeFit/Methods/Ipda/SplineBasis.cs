using System.Runtime.CompilerServices;
using OdeFit.Numerics;

namespace OdeFit.Methods.Ipda;

/// <summary>
/// The cubic B-splines on given knots, tabulated at a list of times. The first and last coefficient are the end values.
/// </summary>
internal sealed class SplineBasis
{
    public const int Order = 4;

    private readonly double[] _values, _slopes;

    /// <param name="knots">Strictly ascending, ends included.</param>
    /// <param name="times">Between the ends.</param>
    public SplineBasis(double[] knots, double[] times)
    {
        double[] padded = [knots[0], knots[0], knots[0], .. knots, knots[^1], knots[^1], knots[^1]];
        (First, _values, _slopes) = (new int[times.Length], new double[Order * times.Length], new double[Order * times.Length]);
        for (int i = 0; i < times.Length; i++)
        {
            int found = Array.BinarySearch(knots, times[i]);
            First[i] = Math.Clamp(found < 0 ? ~found - 1 : found, 0, knots.Length - 2);
            Tabulate(padded.AsSpan(First[i], 2 * Order), times[i], _values.AsSpan(Order * i, Order),
                _slopes.AsSpan(Order * i, Order));
        }
    }

    /// <summary>For each time, the first of the four splines that are not zero there.</summary>
    public int[] First { get; }

    public static int CountFor(int knots) => knots + 2;

    public ReadOnlySpan<double> Values(int time) => _values.AsSpan(Order * time, Order);

    public ReadOnlySpan<double> Slopes(int time) => _slopes.AsSpan(Order * time, Order);

    /// <summary>The values, or the slopes, of the curve whose coefficients lie <paramref name="stride"/> apart.</summary>
    [MethodImpl(SimdRow.Hot)]
    public void Evaluate(ReadOnlySpan<double> coefficients, int stride, Span<double> results, bool isSlope = false)
    {
        double[] table = isSlope ? _slopes : _values;
        for (int i = 0; i < results.Length; i++)
        {
            (int at, int row) = (First[i] * stride, Order * i);
            results[i] = (table[row] * coefficients[at]) + (table[row + 1] * coefficients[at + stride])
                + (table[row + 2] * coefficients[at + (2 * stride)]) + (table[row + 3] * coefficients[at + (3 * stride)]);
        }
    }

    /// <summary>The Cox-de Boor recursion, for a time between the middle two of eight knots.</summary>
    private static void Tabulate(ReadOnlySpan<double> knots, double time, Span<double> values, Span<double> slopes)
    {
        values[0] = 1;
        for (int degree = 1; degree < Order; degree++)
        {
            double carried = 0, carriedSlope = 0;
            for (int j = 0; j < degree; j++)
            {
                double left = knots[Order + j - degree], right = knots[Order + j], share = values[j] / (right - left);
                (values[j], slopes[j]) = (carried + ((right - time) * share), carriedSlope - (degree * share));
                (carried, carriedSlope) = ((time - left) * share, degree * share);
            }
            (values[degree], slopes[degree]) = (carried, carriedSlope);
        }
    }
}
