using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using OdeFit.Numerics;
using OdeFit.Symbolic;

namespace OdeFit.Compilation;

/// <summary>
/// Interprets a long tape in batches of like instructions that are equally deep in the graph, so that the operation is decided
/// once for each batch. Safe to share between threads.
/// </summary>
internal sealed class BatchInterpreter
{
    private readonly Batch[] _batches;
    private readonly double[] _constants;

    // In the new order: the places of each instruction's operands, or in the first of them a variable's offset.
    private readonly int[] _a, _b, _c;
    private readonly int[] _outputs;

    public BatchInterpreter(Tape tape)
    {
        Instruction[] code = tape.Code;
        int[] order = InBatches(code), places = new int[code.Length];
        (_a, _b, _c) = (new int[code.Length], new int[code.Length], new int[code.Length]);
        List<Batch> batches = [];
        List<double> constants = [];
        for (int i = 0; i < order.Length; i++)
        {
            Instruction step = code[order[i]];
            places[order[i]] = i;
            (_a[i], _b[i], _c[i]) = (step.Op == Op.Variable ? step.Slot.Offset : places[step.A], places[step.B], places[step.C]);
            if (step.Op == Op.Constant)
                constants.Add(step.Value);
            else if (batches.Count > 0 && batches[^1].Op == step.Op && batches[^1].InEnvironment == step.Slot.InEnvironment)
                batches[^1] = batches[^1] with { End = i + 1 };
            else
                batches.Add(new Batch(step.Op, step.Slot.InEnvironment, i + 1));
        }
        (_batches, _constants, _outputs) = ([.. batches], [.. constants], Array.ConvertAll(tape.Outputs, each => places[each]));
    }

    [MethodImpl(SimdRow.Hot)]
    public void Run(ReadOnlySpan<double> states, ReadOnlySpan<double> environment, Span<double> results)
    {
        double[] values = Tape.Scratch(_a.Length);
        _constants.CopyTo(values, 0);
        ref double v = ref MemoryMarshal.GetArrayDataReference(values);
        ref int a = ref MemoryMarshal.GetArrayDataReference(_a), b = ref MemoryMarshal.GetArrayDataReference(_b);
        nint i = _constants.Length;
        foreach (Batch batch in _batches)
        {
            nint end = batch.End;
            switch (batch.Op)
            {
                case Op.Variable:
                    for (ReadOnlySpan<double> source = batch.InEnvironment ? environment : states; i < end; i++)
                        Unsafe.Add(ref v, i) = source[Unsafe.Add(ref a, i)];
                    break;
                case Op.Add:
                    for (; i < end; i++)
                        Unsafe.Add(ref v, i) = Operand(ref v, ref a, i) + Operand(ref v, ref b, i);
                    break;
                case Op.Subtract:
                    for (; i < end; i++)
                        Unsafe.Add(ref v, i) = Operand(ref v, ref a, i) - Operand(ref v, ref b, i);
                    break;
                case Op.Multiply:
                    for (; i < end; i++)
                        Unsafe.Add(ref v, i) = Operand(ref v, ref a, i) * Operand(ref v, ref b, i);
                    break;
                case Op.Divide:
                    for (; i < end; i++)
                        Unsafe.Add(ref v, i) = Operand(ref v, ref a, i) / Operand(ref v, ref b, i);
                    break;
                case Op.Negate:
                    for (; i < end; i++)
                        Unsafe.Add(ref v, i) = -Operand(ref v, ref a, i);
                    break;
                default:
                    Apply(batch.Op, (int)i, batch.End, values);
                    i = end;
                    break;
            }
        }
        int[] outputs = _outputs;
        results = results[..outputs.Length];
        for (int k = 0; k < outputs.Length; k++)
            results[k] = Unsafe.Add(ref v, outputs[k]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Operand(ref double values, ref int places, nint i) => Unsafe.Add(ref values, Unsafe.Add(ref places, i));

    /// <summary>The instructions by depth and then by operation, with the constants first.</summary>
    private static int[] InBatches(Instruction[] code)
    {
        (int[] depths, long[] keys) = (new int[code.Length], new long[code.Length]);
        for (int i = 0; i < code.Length; i++)
        {
            Instruction step = code[i];
            int arity = step.Op.Arity();
            depths[i] = step.Op == Op.Constant ? 0
                : arity == 0 ? step.Slot.InEnvironment ? 1 : 2
                : 3 + Math.Max(depths[step.A], Math.Max(arity > 1 ? depths[step.B] : 0, arity > 2 ? depths[step.C] : 0));
            keys[i] = ((((long)depths[i] << 7) + (int)step.Op) << 28) + i;
        }
        Array.Sort(keys);
        return Array.ConvertAll(keys, key => (int)(key & ((1 << 28) - 1)));
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Apply(Op op, int from, int end, double[] values)
    {
        for (int i = from; i < end; i++)
            values[i] = Operations.Apply(op, values[_a[i]], values[_b[i]], values[_c[i]]);
    }

    private readonly record struct Batch(Op Op, bool InEnvironment, int End);
}
