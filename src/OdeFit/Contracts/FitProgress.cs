namespace OdeFit;

/// <summary>How far a running fit has come.</summary>
public sealed record FitProgress
{
    internal FitProgress(string unit, int done, int? total, double? best) =>
        (Unit, Done, Total, Best) = (unit, done, total, best);

    /// <summary>What is being counted, such as "start" or "iteration".</summary>
    public string Unit { get; }

    /// <summary>How many are finished.</summary>
    public int Done { get; }

    /// <summary>How many there will be, if that is known.</summary>
    public int? Total { get; }

    /// <summary>The best value so far of what the method optimises, if there is one.</summary>
    public double? Best { get; }
}
