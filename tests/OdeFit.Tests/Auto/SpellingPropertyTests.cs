using OdeFit.Numerics;
using static System.FormattableString;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Auto;

/// <summary>Equivalent spellings of a formula give one fit, however steep it is and though the state starts at 0.</summary>
public sealed class SpellingPropertyTests
{
    private static readonly string[] Sigmoids =
    [
        "1/(1 + exp(-z))", "exp(z)/(1 + exp(z))", "(1 + tanh(z/2))/2", "1 - 1/(exp(z) + 1)", "(1 + exp(-z))^-1",
        "exp(z/2)/(exp(z/2) + exp(-z/2))", "exp(-log(1 + exp(-z)))",
    ];

    private static readonly string[] Hills =
    [
        "u^n/(K^n + u^n)", "(u/K)^n/(1 + (u/K)^n)", "1/(1 + (K/u)^n)", "1 - 1/(1 + (u/K)^n)", "1/(1 + (u/K)^-n)",
        "1/(1 + exp(n*(log(K) - log(u))))",
    ];

    public static TheoryData<int> Seeds => [1, 2, 3];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void OfASigmoid(int seed)
    {
        var random = new RandomStream(seed);
        // At either end of the record exp(z) overflows or underflows.
        string rest = Invariant($"z = {random.Uniform(40, 200):F1}*(u - K)\nu' = 1\nu(0) = 0\nx(0) = 0\nparam v, k, K > 0");
        AssertOneFit(Sigmoids.Select(each => $"x' = v*({each}) - k*x\n{rest}"),
            Invariant($"v=2, k=0.3, K={random.Uniform(10, 25)}"), seed);
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public void OfAHillTerm(int seed)
    {
        var random = new RandomStream(seed);
        const string Rest = "u' = 1\nu(0) = 0\nx(0) = 0\nparam v, k, K, n > 0";
        AssertOneFit(
            Hills.Select(each => $"x' = v*({each}) - k*x\n{Rest}"),
            Invariant($"v=2, k=0.3, K={random.Uniform(5, 10)}, n={random.Uniform(2, 6)}"), seed);
    }

    private static void AssertOneFit(IEnumerable<string> spellings, string truth, int seed)
    {
        string[] models = [.. spellings];
        Dataset data =
            Simulate(models[0], truth, Grid(0, 40, 41), new() { Outputs = ["x"], NoiseStandardDeviation = 0.03, Seed = seed })
            .ToDataset();
        FitResult first = Fit(models[0], data),
            fromTruth = Fit(models[0], data, new() { Guess = Values(truth), Method = new AutoMethod { Starts = 2 } });
        Assert.True(first.LogLikelihood > fromTruth.LogLikelihood - 1e-3);
        Assert.All(models[1..], model =>
        {
            FitResult fit = Fit(model, data);
            Assert.Equal(FitStatus.Converged, fit.Status);
            Near(first.LogLikelihood!.Value, fit.LogLikelihood, 0, 1e-3);
            Assert.All(first.Parameters, each =>
            {
                Near(each.Value.Value, fit.Parameters[each.Key].Value, 0, 0.02 * each.Value.StandardError!.Value);
                Near(each.Value.StandardError.Value, fit.Parameters[each.Key].StandardError, 0.02);
            });
        });
    }
}
