namespace OdeFit.Optimization;

/// <summary>Why a solver stopped. Journals store the numbers, so new members go last.</summary>
internal enum Termination
{
    /// <summary>No step of moderate size predicts a reduction worth having.</summary>
    Optimal,

    /// <summary>The model predicts a reduction that no step achieves.</summary>
    Stalled,

    IterationLimit,

    /// <summary>The cancellation token was set.</summary>
    Interrupted,

    /// <summary>The cost or its derivatives cannot be evaluated at the present point.</summary>
    Failed,
}
