namespace OdeFit.Optimization;

/// <summary>A solver's point, with its scales. Whoever holds it leaves its arrays unchanged.</summary>
/// <param name="Point">A value for each unknown.</param>
/// <param name="Typical">For each unknown that may be 0 or change sign, the size of a step that counts as large.</param>
/// <param name="Sizes">How large each state gets.</param>
internal sealed record Iterate(double[] Point, double[] Typical, double[] Sizes)
{
    /// <summary>For a record that no single integration can follow: for each experiment, the states along the way.</summary>
    public Nodes[]? Nodes { get; init; }
}

/// <summary>The states at which an experiment's integration starts afresh.</summary>
/// <param name="TimeIndices">Their places among the experiment's times, ascending.</param>
/// <param name="States">The states at each, node after node.</param>
internal sealed record Nodes(int[] TimeIndices, double[] States);
