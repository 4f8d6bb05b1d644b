namespace OdeFit;

/// <summary>How a fit ended.</summary>
public enum FitStatus
{
    /// <summary>The method's test of convergence passed.</summary>
    Converged,

    /// <summary>It ran out of iterations; the result is the best so far.</summary>
    IterationLimit,

    /// <summary>It ran out of time; the result is the best so far.</summary>
    TimeLimit,

    /// <summary>It was cancelled; the result is the best so far.</summary>
    Cancelled,

    /// <summary>It found no answer to trust. The warnings say why.</summary>
    Failed,
}
