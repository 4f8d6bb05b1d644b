using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using OdeFit.Numerics;
using OdeFit.Symbolic;

namespace OdeFit.Compilation;

/// <summary>Interprets a tape across time, each instruction for a block of times at once.</summary>
internal static class SeriesInterpreter
{
    private const int BlockLength = 64;

    public static void Run(Tape tape, SeriesBlock series, ReadOnlySpan<double> environment, SeriesBlock results)
    {
        Span<double> values = Tape.Scratch(tape.Code.Length * BlockLength);
        for (int from = 0; from < series.Padded; from += BlockLength)
        {
            int count = Math.Min(BlockLength, series.Padded - from);
            for (int i = 0; i < tape.Code.Length; i++)
            {
                Instruction step = tape.Code[i];
                Span<double> result = values.Slice(i * BlockLength, count);
                if (step.Op == Op.Variable && !step.Slot.InEnvironment)
                    series.Whole(step.Slot.Offset).Slice(from, count).CopyTo(result);
                else if (step.Op.Arity() > 0)
                    Apply(
                        step.Op,
                        values[(step.A * BlockLength)..],
                        values[(step.B * BlockLength)..],
                        values[(step.C * BlockLength)..],
                        result
                    );
                else if (from == 0)
                    result.Fill(step.Op == Op.Constant ? step.Value : environment[step.Slot.Offset]);
            }
            for (int row = 0; row < tape.Outputs.Length; row++)
                values.Slice(tape.Outputs[row] * BlockLength, count).CopyTo(results.Whole(row)[from..]);
        }
    }

    [MethodImpl(SimdRow.Hot)]
    private static void Apply(Op op, Span<double> a, Span<double> b, Span<double> c, Span<double> result)
    {
        if (op is not (Op.Add or Op.Subtract or Op.Multiply or Op.Divide or Op.Negate))
        {
            for (int i = 0; i < result.Length; i++)
                result[i] = Operations.Apply(op, a[i], b[i], c[i]);
            return;
        }
        Span<Quad> x = MemoryMarshal.Cast<double, Quad>(a),
            y = MemoryMarshal.Cast<double, Quad>(b),
            z = MemoryMarshal.Cast<double, Quad>(result);
        for (int i = 0; i < z.Length; i++)
            z[i] = op switch
            {
                Op.Add => x[i] + y[i],
                Op.Subtract => x[i] - y[i],
                Op.Multiply => x[i] * y[i],
                Op.Divide => x[i] / y[i],
                _ => -x[i],
            };
    }
}
