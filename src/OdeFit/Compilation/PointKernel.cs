using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using OdeFit.Symbolic;

namespace OdeFit.Compilation;

/// <summary>
/// Evaluates expressions at one point. It is interpreted until it has run often enough to repay compiling;
/// both ways give the same bits, so results do not depend on when that happens. Safe to share between threads.
/// </summary>
internal sealed class PointKernel(IReadOnlyList<Expr> outputs, Func<Variable, Slot> layout)
{
    private readonly Tape _tape = Tape.Of(outputs, layout);
    private PointCode[]? _code;
    private int _calls;

    public int OutputCount => _tape.Outputs.Length;

    /// <summary>The number of operations in one evaluation.</summary>
    public int Size => _tape.Code.Length;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Evaluate(ReadOnlySpan<double> states, ReadOnlySpan<double> environment, Span<double> results)
    {
        // The interpreter checks bounds, so arguments that are too short end there in an exception.
        if (
            _code is not { } code
            || states.Length < _tape.StateLength
            || environment.Length < _tape.EnvironmentLength
            || results.Length < OutputCount
        )
        {
            Interpret(states, environment, results);
            return;
        }
        foreach (PointCode piece in code)
            piece(
                ref MemoryMarshal.GetReference(states),
                ref MemoryMarshal.GetReference(environment),
                ref MemoryMarshal.GetReference(results)
            );
    }

    public void Compile() => _code = TapeCompiler.CompilablePieces(_tape)?.ConvertAll(TapeCompiler.ForPoint).ToArray();

    /// <summary>Compiling costs about as much as 4,000 interpreted calls, plus a few milliseconds whatever the size.</summary>
    private int CallsBeforeCompiling => 4000 + (1_000_000 / (Size + 10));

    private void Interpret(ReadOnlySpan<double> states, ReadOnlySpan<double> environment, Span<double> results)
    {
        _tape.Run(states, environment, Tape.Scratch(Size), results);
        if (_calls < CallsBeforeCompiling && Interlocked.Increment(ref _calls) == CallsBeforeCompiling)
            Compile();
    }
}
