using OdeFit.Contracts;
using OdeFit.Diagnostics;

namespace OdeFit;

/// <summary>The settings of <see cref="FitResult.Sample"/>. None is needed.</summary>
public sealed record PosteriorOptions
{
    /// <summary>How many chains to run.</summary>
    public int Chains { get; init; } = 4;

    /// <summary>
    /// The draws of each chain, after its warm-up; null to run until every effective sample size passes 400, within a budget.
    /// </summary>
    public int? Draws { get; init; }

    /// <summary>The same seed gives the same draws at any number of threads.</summary>
    public int Seed { get; init; } = 1;

    /// <summary>The most threads to use; null for one on each processor.</summary>
    public int? Threads { get; init; }

    /// <summary>Ends with the draws so far after this long. It takes the place of the usual budget.</summary>
    public TimeSpan? TimeLimit { get; init; }

    /// <summary>The mean acceptance that steps are tuned to; null for 0.8, raised to 0.95 and 0.99 if a chain diverges.</summary>
    public double? TargetAcceptance { get; init; }

    /// <summary>How often one iteration may double its trajectory.</summary>
    public int MaxDepth { get; init; } = 10;

    internal void Check()
    {
        OptionChecks.Require(Chains is >= 1 and <= 1000, Setting.PosteriorChains, Chains, "from 1 to 1000");
        OptionChecks.Require(Draws is null or (>= 20 and <= 1_000_000), Setting.Draws, Draws, "from 20 to 1000000");
        OptionChecks.Threads(Threads);
        OptionChecks.Require(!(TimeLimit <= TimeSpan.Zero), Setting.PosteriorTimeLimit, TimeLimit?.TotalSeconds, "above 0");
        OptionChecks.Require(
            TargetAcceptance is null or (>= 0.5 and < 1), Setting.TargetAcceptance, TargetAcceptance, "at least 0.5 and below 1");
        OptionChecks.Require(MaxDepth is >= 1 and <= 15, Setting.MaxDepth, MaxDepth, "from 1 to 15");
    }
}

/// <summary>The posterior of one number. For a reported quantity that over 2% of the draws lack, all is NaN or null.</summary>
public sealed class PosteriorEstimate
{
    internal PosteriorEstimate() { }

    /// <summary>The mean of the draws.</summary>
    public double Mean { get; internal init; } = double.NaN;

    /// <summary>Their standard deviation.</summary>
    public double StandardDeviation { get; internal init; } = double.NaN;

    /// <summary>Their median.</summary>
    public double Median { get; internal init; } = double.NaN;

    /// <summary>Their 2.5% point.</summary>
    public double Lower { get; internal init; } = double.NaN;

    /// <summary>Their 97.5% point.</summary>
    public double Upper { get; internal init; } = double.NaN;

    /// <summary>The rank-normalised split R-hat, which should be at most 1.01; null if the draws do not vary.</summary>
    public double? RHat { get; internal init; }

    /// <summary>The effective sample size for the middle of the distribution, which should be 400 or more.</summary>
    public double? BulkEss { get; internal init; }

    /// <summary>The same for its 5% and 95% points.</summary>
    public double? TailEss { get; internal init; }

    /// <summary>The mean with the deviation and the interval, for rounding them alike.</summary>
    internal Estimate AsEstimate => double.IsNaN(Mean) ? new(Mean)
        : new(Mean) { StandardError = StandardDeviation, Lower = Lower, Upper = Upper };

    /// <summary>The mean and the standard deviation, such as <c>3.08 ± 0.06</c>.</summary>
    public override string ToString() => AsEstimate.ToString();
}

/// <summary>
/// The outcome of <see cref="FitResult.Sample"/>. Names are such as <c>k</c>, <c>x(0)</c>, <c>V@patient3</c> and
/// <c>noise(x)</c>.
/// </summary>
public sealed class PosteriorResult
{
    internal PosteriorResult() { }

    /// <summary>All that the fit estimates, noise scales too.</summary>
    public IReadOnlyDictionary<string, PosteriorEstimate> Parameters { get; internal init; } = null!;

    /// <summary>The reported quantities.</summary>
    public IReadOnlyDictionary<string, PosteriorEstimate> Derived { get; internal init; } = null!;

    /// <summary>For a population, each subject's own values.</summary>
    public IReadOnlyDictionary<string, PosteriorEstimate> Subjects { get; internal init; } = null!;

    /// <summary>
    /// The draws of each of those, chain after chain. The chains are equally long. It is NaN where a reported quantity has no
    /// value.
    /// </summary>
    public IReadOnlyDictionary<string, IReadOnlyList<double>> Draws { get; internal init; } = null!;

    /// <summary>How many chains there are.</summary>
    public int Chains { get; internal init; }

    /// <summary>How many iterations after the warm-up diverged.</summary>
    public int Divergences { get; internal init; }

    /// <summary>Whether every R-hat and effective sample size passes, and at most 1 iteration in 500 diverged.</summary>
    public bool IsConverged { get; internal init; }

    /// <summary>What to know before using the draws.</summary>
    public IReadOnlyList<FitWarning> Warnings { get; internal init; } = [];

    internal SamplerRun Run { get; init; } = null!;

    /// <summary>The draws of all chains together.</summary>
    internal int Count => Run.LogDensities.Length;
}
