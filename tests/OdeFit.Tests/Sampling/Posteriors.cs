namespace OdeFit.Tests.Sampling;

/// <summary>Short ways to sample, and to hold draws to a distribution that is known.</summary>
internal static class Posteriors
{
    public static PosteriorResult Draw(this FitResult fit, int? draws = 1000) =>
        fit.Sample(new PosteriorOptions { Draws = draws }, null, TestContext.Current.CancellationToken);

    public static IEnumerable<string> Codes(this PosteriorResult posterior) => posterior.Warnings.Select(warning => warning.Code);

    /// <summary>
    /// At five of their quantiles the distribution function is within four standard errors of 1,000 effective draws.
    /// </summary>
    public static void Follow(IEnumerable<double> draws, Func<double, double> distribution)
    {
        double[] sorted = [.. draws.Order()];
        foreach (double share in (double[])[0.025, 0.25, 0.5, 0.75, 0.975])
            Assert.Equal(share, distribution(sorted[(int)(share * sorted.Length)]), 4 * Math.Sqrt(share * (1 - share) / 1000));
    }

    /// <summary>The distribution function of a density that is known up to a factor, by the midpoint rule.</summary>
    public static Func<double, double> OnGrid(double from, double to, Func<double, double> density, int cells = 2000)
    {
        double width = (to - from) / cells;
        double[] masses = [.. Enumerable.Range(0, cells).Select(cell => density(from + ((cell + 0.5) * width)))];
        return x => masses.Select((mass, cell) => mass * Math.Clamp(((x - from) / width) - cell, 0, 1)).Sum() / masses.Sum();
    }

    /// <summary>Subjects named 0, 1, ... with these values of x at the times 0, 1, ...</summary>
    public static Dataset Subjects(IEnumerable<double[]> values) => Dataset.FromExperiments(
        [.. values.Select((each, s) => ($"{s}", Dataset.FromColumns(Fits.Grid(0, each.Length - 1, each.Length), ("x", each))))]);
}
