namespace OdeFit.Uncertainty.Sampling;

/// <summary>
/// All that a chain carries from one stage to the next, so that it goes on from a checkpoint to the same bits. Journals store it
/// by the names of its members.
/// </summary>
internal sealed class ChainState
{
    /// <summary>How many stages are done. Each has a random stream of its own.</summary>
    public int Stages { get; set; }

    /// <summary>One for each mode that its warm-up has come to.</summary>
    public List<Tuning> Tunings { get; set; } = [];

    /// <summary>The mode that it is in. It stands at that tuning's position.</summary>
    public int Mode { get; set; }

    /// <summary>The mean acceptance that steps are tuned to.</summary>
    public double Acceptance { get; set; }

    /// <summary>The integrator's relative tolerance.</summary>
    public double Tolerance { get; set; }

    /// <summary>How many draws it is to have.</summary>
    public int Length { get; set; }

    /// <summary>Rows as <see cref="DrawColumns"/> lays them out.</summary>
    public List<double[]> Draws { get; set; } = [];

    public long Work { get; set; }

    public long Gradients { get; set; }

    /// <summary>The share of its budget that was spent before the first of these draws.</summary>
    public double SpentOnWarmUp { get; set; }

    public bool RanOutOfTime { get; set; }
}

/// <summary>A chain's warm-up in one mode.</summary>
internal sealed class Tuning
{
    /// <summary>Where the chain last was in this mode.</summary>
    public double[] Position { get; set; } = [];

    public double[] Centre { get; set; } = [];

    /// <summary>Null while it is the mode's own.</summary>
    public double[]? Root { get; set; }

    public double[] Scales { get; set; } = [];

    public double Step { get; set; }

    /// <summary>The iterations of the next window for the metric; 0 once that is settled.</summary>
    public int Window { get; set; }

    /// <summary>Whether the step is settled too.</summary>
    public bool IsReady { get; set; }
}

/// <summary>Keeps unfinished chains, so that a run that is killed loses little.</summary>
internal interface ICheckpoints
{
    /// <summary>Null if none has this name.</summary>
    ChainState? Load(string name);

    void Save(string name, ChainState state);
}
