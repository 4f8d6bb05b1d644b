namespace OdeFit.Problems;

/// <summary>Tests whether residuals look like independent noise.</summary>
internal static class ResidualChecks
{
    /// <summary>The correlation of each residual with the next in time, about zero rather than about their mean, and their number.</summary>
    public static (double Correlation, int Count) LagOne(IEnumerable<double[]> residualSeries)
    {
        (double products, double squares, int count) = (0, 0, 0);
        foreach (double[] residuals in residualSeries)
        {
            double previous = 0;
            foreach (double residual in residuals)
            {
                if (!double.IsNaN(residual))
                    (products, squares, previous, count) = (products + (residual * previous), squares + (residual * residual), residual, count + 1);
            }
        }
        return (squares > 0 ? products / squares : 0, count);
    }

    /// <summary>Three standard errors, raised so that a false alarm is as rare among several series as in one.</summary>
    public static double Threshold(int count, int seriesCount) => Math.Sqrt((9 + (2 * Math.Log(seriesCount))) / count);

    /// <summary>Whether the residuals are so small that they are the integrator's error or rounding, rather than noise.</summary>
    public static bool IsNoiseFree(double[] residuals, SeriesStatistics statistics) =>
        !Array.Exists(residuals, residual => Math.Abs(residual) > 300 * statistics.NoiseFloor);
}
