namespace OdeFit.Integration;

/// <summary>
/// The unknowns that one experiment depends on, in the order of its derivatives' columns: those that act after the start,
/// those that set initial values, those in observation formulas, then those in noise scales.
/// </summary>
/// <param name="Unknowns">The problem's index for each column.</param>
/// <param name="DynamicCount">The columns of the first kind.</param>
/// <param name="SensitiveCount">The columns of the first two kinds, on which the states depend.</param>
internal sealed record Columns(int[] Unknowns, int DynamicCount, int SensitiveCount)
{
    public int Count => Unknowns.Length;

    /// <summary>The columns, of whichever kind, that observation formulas use directly.</summary>
    public int[] InFormulas { get; init; } = [];

    /// <summary>The columns, of whichever kind, that noise scales use directly.</summary>
    public int[] InNoise { get; init; } = [];
}

/// <summary>Asks a run for derivatives. Column j holds <c>Scales[u]·∂/∂u</c>, for the unknown u of that column.</summary>
internal sealed record Sensitivity(Columns Columns, double[] Scales)
{
    /// <summary>
    /// If set, the run is one shooting interval of a longer record: a column for each state that it starts from, scaled by these,
    /// comes first, and the initial values have no effect.
    /// </summary>
    public double[]? NodeScales { get; init; }

    public int Offset => NodeScales?.Length ?? 0;

    /// <summary>The columns that are integrated.</summary>
    public int StateColumns => NodeScales is null ? Columns.SensitiveCount : Offset + Columns.DynamicCount;

    public int AllColumns => Offset + Columns.Count;
}
