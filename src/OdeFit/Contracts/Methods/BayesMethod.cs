using OdeFit.Diagnostics;

namespace OdeFit;

/// <summary>
/// Adaptive gradient matching (Dondelinger et al. 2013): a Gaussian process for each state, a mismatch variance for each
/// equation, and tempered population MCMC over states, parameters and hyperparameters. Values are posterior means and
/// intervals are credible ones. It has converged when every R-hat is below 1.05 and every effective sample size above 100.
/// </summary>
public sealed record BayesMethod : FitMethod
{
    /// <inheritdoc/>
    public override string Name => "bayes";

    /// <summary>The draws to keep from each chain, after a warm-up a third as long.</summary>
    public int Samples { get; init; } = 1000;

    /// <summary>The number of independent populations, which R-hat compares.</summary>
    public int Chains { get; init; } = 4;

    /// <summary>The number of temperatures in each population; 1 for no tempering.</summary>
    public int Temperatures { get; init; } = 3;

    internal override void Validate()
    {
        OptionChecks.Require(Samples is >= 10 and <= 10_000_000, Setting.Samples, Samples, "from 10 to 10000000");
        OptionChecks.Require(Chains is >= 1 and <= 256, Setting.Chains, Chains, "from 1 to 256");
        OptionChecks.Require(Temperatures is >= 1 and <= 32, Setting.Temperatures, Temperatures, "from 1 to 32");
    }
}
