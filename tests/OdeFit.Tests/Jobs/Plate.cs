using OdeFit.Numerics;
using static System.FormattableString;

namespace OdeFit.Tests.Jobs;

/// <summary>Noisy decay curves, one for each well, named w0, w1 and so on.</summary>
internal static class Plate
{
    public const string Model = "x' = -k*x\nparam k > 0";

    public static string Csv(int wells)
    {
        var random = new RandomStream(5);
        return "experiment,t,x\n" + string.Concat(
            from well in Enumerable.Range(0, wells)
            from t in Enumerable.Range(0, 8)
            select Invariant(
                $"w{well},{t},{(10 * Math.Exp(-(0.3 + (0.01 * (well % 10))) * t)) + (0.1 * random.Normal()):F3}\n"));
    }

    /// <summary>The batch command, without --out.</summary>
    public static string[] Batch(Scratch scratch, int wells) =>
        ["batch", scratch.Write("model.ode", Model), scratch.Write("plate.csv", Csv(wells))];

    public static string Summary(string folder) => File.ReadAllText(Path.Combine(folder, "summary.csv"));
}
