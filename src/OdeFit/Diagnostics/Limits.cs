namespace OdeFit.Diagnostics;

/// <summary>
/// How large a model may be. Each is far above real use, and keeps a slip from exhausting time, memory or the stack.
/// </summary>
internal static class Limits
{
    public const int States = 2_000;

    public const int Parameters = 20_000;

    /// <summary>Brackets, calls and definitions inside one another.</summary>
    public const int ExpressionDepth = 200;

    public const int LoopLength = 100_000;

    /// <summary>Operations in a model once its loops and sums are written out.</summary>
    public const int Operations = 2_000_000;

    public const int ModelCharacters = 5_000_000;

    /// <summary>Numbers in the table of one simulation or prediction.</summary>
    public const int SimulatedValues = 50_000_000;
}
