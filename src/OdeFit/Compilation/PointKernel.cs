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
    private const int LongTape = 1000;

    private readonly Tape _tape = Tape.Of(outputs, layout);
    private readonly Lock _compiling = new();
    private readonly List<PointCode> _compiled = [];
    private List<Tape>? _pieces;
    private PointCode[]? _code;
    private BatchInterpreter? _batches;
    private int _calls;
    private bool _isSettled;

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

    public void Compile()
    {
        while (!_isSettled)
            CompileNextPiece();
    }

    /// <summary>
    /// Compiling costs about as much as 4,000 interpreted calls, plus a few milliseconds whatever the size. In batches a call
    /// loses far less.
    /// </summary>
    private int CallsBeforeCompiling => Size >= LongTape ? 30_000 : 4000 + (1_000_000 / (Size + 10));

    private void Interpret(ReadOnlySpan<double> states, ReadOnlySpan<double> environment, Span<double> results)
    {
        if (Size >= LongTape)
            (_batches ??= new BatchInterpreter(_tape)).Run(states, environment, results);
        else
            _tape.Run(states, environment, Tape.Scratch(Size), results);
        if (_calls < CallsBeforeCompiling)
            Interlocked.Increment(ref _calls);
        else if (!_isSettled)
            CompileNextPiece();
    }

    /// <summary>One piece for each call, so that no call is long and the caller can still be cancelled between them.</summary>
    private void CompileNextPiece()
    {
        if (!_compiling.TryEnter())
            return;
        try
        {
            if (_isSettled)
                return;
            _pieces ??= TapeCompiler.CompilablePieces(_tape);
            if (_compiled.Count < _pieces?.Count)
                _compiled.Add(TapeCompiler.ForPoint(_pieces[_compiled.Count]));
            if (_compiled.Count < _pieces?.Count)
                return;
            (_code, _pieces, _isSettled) = (_pieces is null ? null : [.. _compiled], null, true);
        }
        finally
        {
            _compiling.Exit();
        }
    }
}
