using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using OdeFit.Numerics;
using OdeFit.Symbolic;

namespace OdeFit.Compilation;

/// <summary>Evaluates expressions at every time of a series, several times to an instruction. Safe to share between threads.</summary>
internal sealed class SeriesKernel
{
    /// <summary>The lane count that asks for the plain evaluator.</summary>
    public const int Interpreted = 0;

    private readonly Tape _tape;
    private readonly SeriesCode[]? _code;

    public SeriesKernel(IReadOnlyList<Expr> outputs, Func<Variable, Slot> layout, int lanes)
    {
        _tape = Tape.Of(outputs, layout);
        if (lanes != Interpreted)
            _code = TapeCompiler.CompilablePieces(_tape)?.ConvertAll(piece => TapeCompiler.ForSeries(piece, lanes)).ToArray();
    }

    public static int WidestLanes =>
        Vector512.IsHardwareAccelerated ? 8 : Vector256.IsHardwareAccelerated ? 4 : Vector128.IsHardwareAccelerated ? 2 : 1;

    public int OutputCount => _tape.Outputs.Length;

    /// <summary>Writes output i to row i of <paramref name="results"/>, and leaves the rows' padding zero.</summary>
    public void Evaluate(SeriesBlock series, ReadOnlySpan<double> environment, SeriesBlock results)
    {
        if (series.Rows < _tape.StateLength || environment.Length < _tape.EnvironmentLength
            || results.Rows < OutputCount || results.Length != series.Length)
        {
            throw new ArgumentException("The blocks do not fit the kernel.");
        }
        if (_code is null)
        {
            Interpret(series, environment, results);
            return;
        }
        foreach (SeriesCode piece in _code)
        {
            piece(
                ref series.Start(0), ref MemoryMarshal.GetReference(environment), ref results.Start(0),
                (nint)series.Stride * sizeof(double), (nint)results.Stride * sizeof(double), (nint)series.Length * sizeof(double));
        }
        results.ClearPadding(OutputCount);
    }

    private void Interpret(SeriesBlock series, ReadOnlySpan<double> environment, SeriesBlock results)
    {
        double[] point = new double[_tape.StateLength], values = new double[_tape.Code.Length], answer = new double[OutputCount];
        for (int i = 0; i < series.Length; i++)
        {
            for (int row = 0; row < point.Length; row++)
                point[row] = series[row][i];
            _tape.Run(point, environment, values, answer);
            for (int row = 0; row < answer.Length; row++)
                results[row][i] = answer[row];
        }
    }
}
