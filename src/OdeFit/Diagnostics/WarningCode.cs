namespace OdeFit.Diagnostics;

/// <summary>
/// Every <see cref="FitWarning.Code"/>. Programs test them, so none ever changes. docs/warnings.md explains each.
/// </summary>
internal static class WarningCode
{
    // From reading the model and the data.
    public const string DataAssumed = "data-assumed";
    public const string UnusedColumn = "unused-column";
    public const string UnusedName = "unused-name";
    public const string SimilarNames = "similar-names";
    public const string EmptyExperiment = "empty-experiment";
    public const string DistantStart = "distant-start";
    public const string JumpBeforeStart = "jump-before-start";
    public const string InputStartsLate = "input-starts-late";
    public const string UnevenIntervals = "uneven-intervals";
    public const string NoDoses = "no-doses";
    public const string AssumedValue = "assumed-value";
    public const string UncheckedConstraint = "unchecked-constraint";
    public const string NothingEstimated = "nothing-estimated";
    public const string MissingValues = "missing-values";
    public const string OutsideBounds = "outside-bounds";
    public const string NoLikelihood = "no-likelihood";
    public const string BadData = "bad-data";

    // From a fit.
    public const string Unidentifiable = "unidentifiable";
    public const string AtBound = "at-bound";
    public const string CorrelatedResiduals = "correlated-residuals";
    public const string EquivalentOptima = "equivalent-optima";
    public const string RivalOptimum = "rival-optimum";
    public const string UnreliableInterval = "unreliable-interval";
    public const string VarianceCollapsed = "variance-collapsed";
    public const string FewSubjects = "few-subjects";
    public const string NoChange = "no-change";
    public const string AtRest = "at-rest";
    public const string OptimumNotRepeated = "optimum-not-repeated";
    public const string NoiseCollapsed = "noise-collapsed";
    public const string NotOptimal = "not-optimal";
    public const string IntegrationFailed = "integration-failed";
    public const string PredictionOverflow = "prediction-overflow";

    // From reported quantities.
    public const string UndefinedQuantity = "undefined-quantity";
    public const string Extrapolated = "extrapolated";
    public const string EdgeOfRun = "edge-of-run";
    public const string RivalPeak = "rival-peak";

    // From discover.
    public const string NoCandidateFits = "no-candidate-fits";
    public const string IndistinguishableTerms = "indistinguishable-terms";
    public const string ScarceData = "scarce-data";
    public const string UnevenNoise = "uneven-noise";

    // From the other methods.
    public const string PoorPrediction = "poor-prediction";
    public const string Biased = "biased";
    public const string Overconfident = "overconfident";
    public const string NotMixed = "not-mixed";
    public const string CoarseGrid = "coarse-grid";
    public const string LambdaZero = "lambda-zero";
    public const string NoiseNotUsed = "noise-not-used";
    public const string NotStarted = "not-started";
    public const string Diverged = "diverged";
    public const string Stalled = "stalled";

    // From predict, profile and bootstrap.
    public const string NotConverged = "not-converged";
    public const string FailedValidation = "failed-validation";
    public const string NoBands = "no-bands";
    public const string NarrowBands = "narrow-bands";
    public const string SensitiveRecord = "sensitive-record";
    public const string InputHeld = "input-held";
    public const string UndefinedOutput = "undefined-output";
    public const string OpenInterval = "open-interval";
    public const string ProfileIncomplete = "profile-incomplete";
    public const string BetterOptimum = "better-optimum";
    public const string FewSamples = "few-samples";
    public const string SamplesFailed = "samples-failed";

    // From sample.
    public const string FewEffectiveDraws = "few-effective-draws";
    public const string Divergences = "divergences";
    public const string TreeDepth = "tree-depth";
    public const string SeveralModes = "several-modes";
    public const string OutOfTime = "out-of-time";
}
