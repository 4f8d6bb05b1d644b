using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using OdeFit.Numerics;
using OdeFit.Symbolic;

namespace OdeFit.Compilation;

/// <summary>
/// Evaluates expressions at every time of a series, several times to an instruction. Where compiled and interpreted code
/// give the same bits, it is compiled only once it has done enough work to repay that. Safe to share between threads.
/// </summary>
internal sealed class SeriesKernel
{
    /// <summary>The lane count that asks for the plain evaluator.</summary>
    public const int Interpreted = 0;

    // The processor reads ahead along only so many rows at once.
    private const int RowsInOneLoop = 24;

    private readonly Tape _tape;
    private readonly int _lanes;
    private SeriesCode[]? _code;
    private long _samplesUntilCompiled;

    public SeriesKernel(IReadOnlyList<Expr> outputs, Func<Variable, Slot> layout, int lanes)
    {
        (_tape, _lanes) = (Tape.Of(outputs, layout), lanes);
        _samplesUntilCompiled = 20_000 + (4_000_000 / (_tape.Code.Length + 10));
        // The vector forms of these round differently from the scalar ones.
        if (Array.Exists(_tape.Code, step => step.Op is Op.Exp or Op.Log or Op.Sin or Op.Cos))
            Compile();
    }

    public static int WidestLanes =>
        Vector512.IsHardwareAccelerated ? 8
        : Vector256.IsHardwareAccelerated ? 4
        : Vector128.IsHardwareAccelerated ? 2
        : 1;

    public int OutputCount => _tape.Outputs.Length;

    public void Compile()
    {
        if (_lanes != Interpreted && TapeCompiler.CompilablePieces(_tape, RowsInOneLoop) is { } pieces)
            _code = [.. pieces.ConvertAll(piece => TapeCompiler.ForSeries(piece, _lanes))];
    }

    /// <summary>Writes output i to row i of <paramref name="results"/>, and leaves the rows' padding zero.</summary>
    public void Evaluate(SeriesBlock series, ReadOnlySpan<double> environment, SeriesBlock results)
    {
        if (
            series.Rows < _tape.StateLength
            || environment.Length < _tape.EnvironmentLength
            || results.Rows < OutputCount
            || results.Length != series.Length
        )
        {
            throw new ArgumentException("The blocks do not fit the kernel.");
        }
        if (
            _code is null
            && Interlocked.Add(ref _samplesUntilCompiled, -series.Length) is <= 0 and var left
            && left + series.Length > 0
        )
            Compile();
        SeriesCode[]? code = _code;
        if (code is null)
            SeriesInterpreter.Run(_tape, series, environment, results);
        foreach (SeriesCode piece in code ?? [])
        {
            piece(
                ref series.Start(0),
                ref MemoryMarshal.GetReference(environment),
                ref results.Start(0),
                (nint)series.Stride * sizeof(double),
                (nint)results.Stride * sizeof(double),
                (nint)series.Length * sizeof(double)
            );
        }
        results.ClearPadding(OutputCount);
    }
}
