namespace OdeFit.Integration;

/// <summary>
/// How many steps an integration may take before it is given up. A search tries wild values, at which the equations can be
/// arbitrarily hard, so the less a result matters the sooner it is abandoned.
/// </summary>
internal static class StepBudgets
{
    /// <summary>Steps for each reported time, in comparing drawn starts.</summary>
    public const int Screening = 6;

    /// <summary>Likewise, in least squares far from the answer.</summary>
    public const int Search = 30;

    /// <summary>Likewise, on the likelihood at a loose tolerance.</summary>
    public const int Coarse = 3 * Search;

    /// <summary>Likewise, for the residuals that give first noise scales.</summary>
    public const int NoiseScales = 100;

    /// <summary>Likewise, in checking another method's result against the equations.</summary>
    public const int Diagnosis = 200;

    /// <summary>Likewise, for whatever is reported.</summary>
    public const int Final = 2000;

    /// <summary>For a run with no other limit.</summary>
    public const long Default = 10_000_000;

    /// <summary>From one measurement to the next, in a Kalman filter.</summary>
    public const long FilterStep = 20_000;

    /// <summary>The constant allows for a record with few times and much motion between them.</summary>
    public static long For(int stepsPerTime, int times) => stepsPerTime * (50L + times);

    /// <summary>For the hidden states that collocation starts from.</summary>
    public static long ForMesh(int nodes) => 500 + (2L * nodes);

    /// <summary>For finding how far one integration stays with collocated states.</summary>
    public static long ForPlacingNodes(int times) => 50L * times;

    /// <summary>For the states that a fitted start predicts.</summary>
    public static long ForPredictedStates(int times) => 100_000 + (1000L * times);

    /// <summary>For a prediction whose states' sizes are known from the fit.</summary>
    public static long ForPrediction(int times) => Default + (100L * times);

    /// <summary>For a simulation, which has a second try under a looser absolute tolerance.</summary>
    public static long ForSimulation(int times, bool isLastTry) => (isLastTry ? 20_000_000 : 1_000_000) + (100L * times);
}
