using MathNet.Numerics.Distributions;
using OdeFit.Numerics;

namespace OdeFit.Tests.Uncertainty;

/// <summary>x = a + b·t with normal noise, and what the formulas of linear regression say about it.</summary>
internal sealed class Line
{
    public const string Model = "x' = b\nx(0) = a";

    public Line(int count = 8, int seed = 3)
    {
        var random = new RandomStream(seed);
        Times = Fits.Grid(0, 7, count);
        Values = [.. Times.Select(t => 2 + (0.5 * t) + (0.3 * random.Normal()))];
        Slope = Times.Zip(Values, (t, y) => (t - MeanTime) * y).Sum() / Spread;
        Intercept = Values.Average() - (Slope * MeanTime);
        Deviation = Math.Sqrt(Times.Zip(Values, (t, y) => Math.Pow(y - At(t), 2)).Sum() / (count - 2));
        Quantile = StudentT.InvCDF(0, 1, count - 2, 0.975);
    }

    public double[] Times { get; }

    public double[] Values { get; }

    public double Slope { get; }

    public double Intercept { get; }

    public double Deviation { get; }

    public double Quantile { get; }

    public double MeanTime => Times.Average();

    public double Spread => Times.Sum(t => Math.Pow(t - MeanTime, 2));

    public Dataset Data => Dataset.FromColumns(Times, ("x", Values));

    public double At(double time) => Intercept + (Slope * time);

    /// <summary>The variance of the fitted line at a time, in units of the noise's.</summary>
    public double Leverage(double time) => (1.0 / Times.Length) + (Math.Pow(time - MeanTime, 2) / Spread);
}
