using OdeFit.Integration;
using OdeFit.Numerics;

namespace OdeFit.Tests.Integration;

public sealed class AdamsBashforthTests
{
    public static TheoryData<int, bool> Schemes =>
        [.. Enumerable.Range(1, 5).SelectMany(order => new[] { (order, false), (order, true) })];

    [Fact]
    public void EvenWeightsAreTheTextbookOnesAfterAStartOfRisingOrder()
    {
        var scheme = new AdamsBashforth(Fits.Grid(0, 6, 7), 5);
        double[][] expected =
        [
            [1],
            [1.5, -0.5],
            [23 / 12.0, -16 / 12.0, 5 / 12.0],
            [55 / 24.0, -59 / 24.0, 37 / 24.0, -9 / 24.0],
        ];
        for (int step = 0; step < expected.Length; step++)
            Assert.All(Enumerable.Range(0, 5), term =>
                Assert.Equal(expected[step].ElementAtOrDefault(term), scheme.Weight(step, term), 12)
            );
        Assert.Equal(1901 / 720.0, scheme.Weight(5, 0), 12);
    }

    [Theory]
    [MemberData(nameof(Schemes))]
    public void EachOrderConvergesAtItsRateFromExactStartingValues(int order, bool isUneven)
    {
        for (int seed = 0; seed < 5; seed++)
            Assert.InRange(
                Math.Log2(Error(order, 100, isUneven, seed) / Error(order, 400, isUneven, seed)) / 2,
                order - 0.3,
                order + 0.3
            );
    }

    /// <summary>The largest error on x' = x·cos t, whose solution is e^sin t.</summary>
    private static double Error(int order, int steps, bool isUneven, int seed)
    {
        var random = new RandomStream(seed);
        double[] times =
        [
            .. Enumerable.Range(0, steps + 1).Select(i => (i + (isUneven ? random.Uniform(-0.3, 0.3) : 0)) * 4 / steps),
        ];
        (var scheme, double[] x) = (new AdamsBashforth(times, order), Array.ConvertAll(times, t => Math.Exp(Math.Sin(t))));
        for (int i = order - 1; i < steps; i++)
            x[i + 1] = x[i] + Enumerable.Range(0, order).Sum(j => scheme.Weight(i, j) * x[i - j] * Math.Cos(times[i - j]));
        return times.Zip(x, (t, value) => Math.Abs(value - Math.Exp(Math.Sin(t)))).Max();
    }
}
