namespace OdeFit.Tests.Results;

/// <summary>Small problems for tests of stored results and reports.</summary>
internal static class Samples
{
    public const string Cycle = "x' = a*x - x*y\ny' = x*y - b*y";

    public static Dataset CycleData(int count) =>
        Fits.Simulate(
            Cycle, "a=1, b=1.5, x=2, y=0.5", Fits.Grid(0, 8, count), new SimulationOptions { NoiseStandardDeviation = 0.05 })
                .ToDataset();
}
