using System.Text;
using OdeFit.Numerics;
using static System.FormattableString;

namespace OdeFit.Tests.Joint;

/// <summary>Logistic growth in many experiments, in pairs and in two strains, from its closed form.</summary>
internal static class Cultures
{
    public const string Rates = "x' = r*x*(1 - x/K)\nparam r > 0 per experiment\nparam K > 0\n";

    public static Dictionary<string, string> Models { get; } = new()
    {
        ["plain"] = Rates,
        ["groups"] = "x' = r*x*(1 - x/K)\nparam r > 0 per pair\nparam K > 0 per strain\n",
        ["own noise"] = Rates + "noise x ~ normal(s)\nparam s > 0 per experiment\n",
        ["noise by strain"] = Rates + "noise x ~ normal(s)\nparam s > 0 per strain\n",
        ["bounds"] = "x' = r*x*(1 - x/K)\nparam r in [0.6, 0.9] per experiment\nparam K > 0\n",
        ["own product"] = "x' = p*q*x*(1 - x/K)\nparam p, q > 0 per experiment\nparam K > 0\n",
        ["shared product"] = "x' = p*q*x*(1 - x/K)\nparam p > 0 per experiment\nparam q, K > 0\n",
        ["badly scaled"] = "x' = 1e-9*r*x*(1 - 1e7*x/K)\nparam r > 0 per experiment\nparam K > 0\n",
    };

    /// <summary>If the last culture is given a rate, it has no noise.</summary>
    public static Dataset Draw(int count, double? lastRate = null)
    {
        (var random, var csv) = (new RandomStream(5), new StringBuilder("experiment,pair,strain,t,x\n"));
        for (int e = 0; e < count; e++)
        {
            (double rate, double start, double noise) =
                (0.5 + (0.5 * (e / 2 * 2) / count), random.Uniform(0.5, 1.5), random.Uniform(0.07, 0.14));
            if (e == count - 1 && lastRate is { } given)
                (rate, noise) = (given, 0);
            for (int t = 0; t < 12; t++)
            {
                double x = (10 / (1 + (((10 / start) - 1) * Math.Exp(-rate * t)))) + (noise * random.Normal());
                csv.Append(Invariant($"e{e},p{e / 2},s{e % 2},{t},{x}\n"));
            }
        }
        return Fits.Table(csv.ToString());
    }
}
