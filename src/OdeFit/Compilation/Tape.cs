using OdeFit.Symbolic;

namespace OdeFit.Compilation;

/// <summary>Where a kernel reads a variable: among the states (or series), or in the environment that they share.</summary>
internal readonly record struct Slot(bool InEnvironment, int Offset);

/// <summary>One step of a tape. Operands are the indices of earlier steps.</summary>
internal readonly record struct Instruction(Op Op, int A, int B, int C, double Value, Slot Slot);

/// <summary>Expressions as a straight line of instructions in which nothing is computed twice.</summary>
internal sealed class Tape
{
    // The JIT stops optimising, and code runs several times slower, in methods not far above this size.
    private const int InstructionsPerMethod = 600;

    [ThreadStatic]
    private static double[]? _scratch;

    private Tape(Instruction[] code, int[] outputs, int firstOutput)
    {
        (Code, Outputs, FirstOutput) = (code, outputs, firstOutput);
        foreach (Instruction step in code)
        {
            if (step.Op == Op.Variable && step.Slot.InEnvironment)
                EnvironmentLength = Math.Max(EnvironmentLength, step.Slot.Offset + 1);
            else if (step.Op == Op.Variable)
                StateLength = Math.Max(StateLength, step.Slot.Offset + 1);
        }
    }

    public Instruction[] Code { get; }

    /// <summary>The instruction that gives each output.</summary>
    public int[] Outputs { get; }

    /// <summary>For a piece of a longer tape, the place of its first output among all of them.</summary>
    public int FirstOutput { get; }

    public int StateLength { get; }

    public int EnvironmentLength { get; }

    public static Tape Of(IReadOnlyList<Expr> outputs, Func<Variable, Slot> layout)
    {
        var code = new List<Instruction>();
        var numbered = new Dictionary<Instruction, int>();
        var places = new Dictionary<Expr, int>();
        foreach (Expr node in Graph.Nodes(outputs))
        {
            (int a, int b) = (Place(node.A), Place(node.B));
            if (node.Op is Op.Add or Op.Multiply && a > b)
                (a, b) = (b, a);
            var step = new Instruction(
                node.Op,
                a,
                b,
                Place(node.C),
                node.Value,
                node.Op == Op.Variable ? layout(node.Variable) : default
            );
            if (numbered.TryAdd(step, code.Count))
                code.Add(step);
            places[node] = numbered[step];
        }
        return new Tape([.. code], [.. outputs.Select(output => places[output])], 0);

        int Place(Expr? operand) => operand is null ? 0 : places[operand];
    }

    /// <summary>This thread's space for interpreting.</summary>
    public static double[] Scratch(int length) => _scratch?.Length >= length ? _scratch : _scratch = new double[length];

    /// <summary>
    /// Splits the outputs over tapes that are small enough to compile well; each repeats what it shares with others.
    /// </summary>
    /// <param name="enoughOutputs">A piece also ends at so many outputs, unless it would be largely repetition.</param>
    public IEnumerable<Tape> Pieces(int enoughOutputs)
    {
        for (int first = 0; first < Outputs.Length;)
        {
            var needed = new HashSet<int>();
            Collect(Outputs[first], needed);
            (int end, int maxShared) = (first + 1, needed.Count);
            while (
                end < Outputs.Length
                && needed.Count + (end - first) < InstructionsPerMethod
                && (end - first < enoughOutputs || needed.Count + (end - first) < 4 * maxShared)
            )
                Collect(Outputs[end++], needed);
            yield return Extract(needed, first, end);
            first = end;
        }
    }

    /// <summary>Interprets the tape. <paramref name="values"/> is scratch space, one number an instruction.</summary>
    public void Run(ReadOnlySpan<double> states, ReadOnlySpan<double> environment, Span<double> values, Span<double> results)
    {
        for (int i = 0; i < Code.Length; i++)
        {
            ref readonly Instruction step = ref Code[i];
            values[i] = step.Op switch
            {
                Op.Constant => step.Value,
                Op.Variable => step.Slot.InEnvironment ? environment[step.Slot.Offset] : states[step.Slot.Offset],
                Op.Add => values[step.A] + values[step.B],
                Op.Subtract => values[step.A] - values[step.B],
                Op.Multiply => values[step.A] * values[step.B],
                _ => Operations.Apply(step.Op, values[step.A], values[step.B], values[step.C]),
            };
        }
        for (int i = 0; i < Outputs.Length; i++)
            results[i] = values[Outputs[i]];
    }

    private void Collect(int root, HashSet<int> needed)
    {
        var pending = new Stack<int>([root]);
        while (pending.TryPop(out int index))
        {
            if (!needed.Add(index))
                continue;
            Instruction step = Code[index];
            foreach (int operand in ((ReadOnlySpan<int>)[step.A, step.B, step.C])[..step.Op.Arity()])
                pending.Push(operand);
        }
    }

    private Tape Extract(HashSet<int> needed, int first, int end)
    {
        int[] kept = [.. needed];
        Array.Sort(kept);
        var code = new Instruction[kept.Length];
        for (int i = 0; i < kept.Length; i++)
            code[i] = Code[kept[i]] with { A = Moved(Code[kept[i]].A), B = Moved(Code[kept[i]].B), C = Moved(Code[kept[i]].C) };
        return new Tape(code, Array.ConvertAll(Outputs[first..end], Moved), first);

        int Moved(int index) => Math.Max(0, Array.BinarySearch(kept, index));
    }
}
