using OdeFit.Contracts;

namespace OdeFit;

/// <summary>Whom a prediction is for.</summary>
public enum PredictedSubject
{
    /// <summary>One of the fit's experiments, with its own values.</summary>
    Fitted,

    /// <summary>In a population, one whose random effects are all 0. The bands are the uncertainty of the estimates.</summary>
    Typical,

    /// <summary>
    /// Subjects drawn from a population. The values are their median, and the bands hold 95% of them: of their true curves,
    /// and of their measurements. Only with a posterior is the uncertainty of the estimates in them.
    /// </summary>
    New,
}

/// <summary>The settings of <see cref="FitResult.Predict"/>. None is needed.</summary>
public sealed record PredictionOptions
{
    /// <summary>The experiment whose start, own parameters, inputs and doses are used; null if there is only one.</summary>
    public string? Experiment { get; init; }

    /// <summary>A typical or new subject has only what all the fitted ones share, and their median covariates.</summary>
    public PredictedSubject Subject { get; init; }

    /// <summary>
    /// This fit's posterior, to use in place of its estimates and covariance. The values are then the draws' median, and the
    /// bands are credible and posterior predictive. New subjects each come from a draw of their own.
    /// </summary>
    public PosteriorResult? Posterior { get; init; }

    /// <summary>How many new subjects to draw.</summary>
    public int Samples { get; init; } = 1000;

    /// <summary>The same seed gives the same new subjects, in every arm and at any number of threads.</summary>
    public int Seed { get; init; } = 1;

    /// <summary>The most threads to use for new subjects or a posterior; null for one on each processor.</summary>
    public int? Threads { get; init; }

    /// <summary>Whether to work out <see cref="Prediction.Derived"/>.</summary>
    public bool IncludeDerived { get; init; }

    /// <summary>The states, definitions or observed formulas to give; null for the states and all that was measured.</summary>
    public IReadOnlyList<string>? Outputs { get; init => field = Copies.Of(value); }

    /// <summary>Parameters, constant inputs and initial values to use in place of the fit's. They count as exact.</summary>
    public IReadOnlyDictionary<string, double> Values { get; init => field = Copies.Of(value); } = Copies.None;

    /// <summary>For inputs that hold labels, the one that each has throughout.</summary>
    public IReadOnlyDictionary<string, string> Labels { get; init => field = value.ToDictionary(); } = Copies.NoLabels;

    /// <summary>
    /// A table whose columns replace the inputs and doses of the same names. For <see cref="FitResult.PredictArms"/> it may hold
    /// several arms: as experiments, or by a column such as <c>arm</c>.
    /// </summary>
    public Dataset? Inputs { get; init; }

    /// <summary>The integrator's relative tolerance; null for the fit's.</summary>
    public double? RelativeTolerance { get; init; }

    /// <summary>The error allowed in a state near zero; null for the fit's.</summary>
    public double? AbsoluteTolerance { get; init; }
}

/// <summary>A fitted model's outputs over time, with pointwise 95% bands. A band is NaN where there is none.</summary>
public sealed class Prediction
{
    internal Prediction(Trajectory[] parts) =>
        (Values, Lower, Upper, PredictionLower, PredictionUpper) = (parts[0], parts[1], parts[2], parts[3], parts[4]);

    /// <summary>Its label in the inputs, if they hold several arms; otherwise null.</summary>
    public string? Arm { get; internal init; }

    /// <summary>
    /// With <see cref="PredictionOptions.IncludeDerived"/>, the model's reported quantities, for a record up to the last time.
    /// For new subjects each is their median and the range of 95% of them, with no standard error.
    /// </summary>
    public IReadOnlyDictionary<string, Estimate> Derived { get; internal init; } = new Dictionary<string, Estimate>();

    /// <summary>The outputs at the fitted values.</summary>
    public Trajectory Values { get; }

    /// <summary>The lower edge of the confidence band, which is for the true curve.</summary>
    public Trajectory Lower { get; }

    /// <summary>The upper edge of the confidence band.</summary>
    public Trajectory Upper { get; }

    /// <summary>The lower edge of the prediction band, which is for a new measurement. Only measured outputs have one.</summary>
    public Trajectory PredictionLower { get; }

    /// <summary>The upper edge of the prediction band.</summary>
    public Trajectory PredictionUpper { get; }

    /// <summary>Why a band is missing or doubtful, and why the run ended early if it did.</summary>
    public IReadOnlyList<FitWarning> Warnings => Values.Warnings;
}
