using System.Reflection.Emit;
using System.Runtime.CompilerServices;
using OdeFit.Symbolic;

namespace OdeFit.Compilation;

internal delegate void PointCode(ref double states, ref double environment, ref double results);

/// <summary>Strides and the length are in bytes; the length is rounded up to whole vectors.</summary>
internal delegate void SeriesCode(
    ref double series,
    ref double environment,
    ref double results,
    nint seriesStride,
    nint resultStride,
    nint length
);

/// <summary>Turns a tape into machine code, for one point or for a loop across time. The code checks no bounds.</summary>
internal sealed class TapeCompiler
{
    // Beyond this an output is interpreted: IL allows 65,535 locals, and their stack frame must stay modest.
    private const int LargestPiece = 4000;

    // Each piece repeats what it shares with others, which for a sum over all the states is quadratic in their number.
    private const int MaxRepetition = 8;
    private const short States = 1,
        Environment = 2,
        Results = 3,
        SeriesStride = 4,
        ResultStride = 5,
        Length = 6;

    private readonly Tape _tape;
    private readonly DynamicMethod _method;
    private readonly ILGenerator _il;

    private TapeCompiler(Tape tape, params Type[] moreArguments)
    {
        // The unused first argument makes the delegate a closed one, which is quicker to call.
        Type reference = typeof(double).MakeByRefType();
        Type[] arguments = [typeof(object), reference, reference, reference, .. moreArguments];
        _tape = tape;
        _method = new DynamicMethod("Kernel", null, arguments, typeof(TapeCompiler).Module, skipVisibility: true)
        {
            InitLocals = false,
        };
        _il = _method.GetILGenerator();
    }

    /// <summary>The tape's pieces, or null where code cannot be generated for them or would be no quicker.</summary>
    public static List<Tape>? CompilablePieces(Tape tape, int enoughOutputs = int.MaxValue)
    {
        if (!RuntimeFeature.IsDynamicCodeCompiled)
            return null;
        List<Tape> pieces = [];
        long allowed = (MaxRepetition * (tape.Code.Length + (long)tape.Outputs.Length)) + LargestPiece;
        foreach (Tape piece in tape.Pieces(enoughOutputs))
        {
            if (piece.Code.Length > LargestPiece || (allowed -= piece.Code.Length) < 0)
                return null;
            pieces.Add(piece);
        }
        return pieces;
    }

    public static PointCode ForPoint(Tape tape)
    {
        var compiler = new TapeCompiler(tape);
        LocalBuilder?[] values = compiler.EmitScalars(_ => true);
        for (int i = 0; i < tape.Outputs.Length; i++)
        {
            compiler.Address(Results, tape.FirstOutput + i);
            compiler._il.Emit(OpCodes.Ldloc, values[tape.Outputs[i]]!);
            compiler._il.Emit(OpCodes.Stind_R8);
        }
        return compiler.Finish<PointCode>();
    }

    public static SeriesCode ForSeries(Tape tape, int lanes)
    {
        var compiler = new TapeCompiler(tape, typeof(nint), typeof(nint), typeof(nint));
        bool[] varies = new bool[tape.Code.Length];
        for (int i = 0; i < varies.Length; i++)
        {
            Instruction step = tape.Code[i];
            int arity = step.Op.Arity();
            varies[i] =
                step.Op == Op.Variable
                    ? !step.Slot.InEnvironment
                    : (arity > 0 && varies[step.A]) || (arity > 1 && varies[step.B]) || (arity > 2 && varies[step.C]);
        }
        compiler.EmitLoop(lanes, compiler.EmitScalars(i => !varies[i]));
        return compiler.Finish<SeriesCode>();
    }

    private static int Operand(Instruction step, int which) =>
        which == 0 ? step.A
        : which == 1 ? step.B
        : step.C;

    private LocalBuilder?[] EmitScalars(Func<int, bool> chosen)
    {
        var scalar = new LaneEmitter(_il, 1);
        var values = new LocalBuilder?[_tape.Code.Length];
        for (int i = 0; i < values.Length; i++)
        {
            Instruction step = _tape.Code[i];
            if (!chosen(i))
                continue;
            if (step.Op == Op.Constant)
            {
                _il.Emit(OpCodes.Ldc_R8, step.Value);
            }
            else if (step.Op == Op.Variable)
            {
                Address(step.Slot.InEnvironment ? Environment : States, step.Slot.Offset);
                _il.Emit(OpCodes.Ldind_R8);
            }
            else
            {
                scalar.Apply(step.Op, which => _il.Emit(OpCodes.Ldloc, values[Operand(step, which)]!));
            }
            _il.Emit(OpCodes.Stloc, values[i] = _il.DeclareLocal(typeof(double)));
        }
        return values;
    }

    /// <summary>
    /// The loop across time. What does not vary with time was computed before it, in <paramref name="uniform"/>.
    /// </summary>
    private void EmitLoop(int lanes, LocalBuilder?[] uniform)
    {
        var vector = new LaneEmitter(_il, lanes);
        var values = new LocalBuilder[_tape.Code.Length];
        Label top = _il.DefineLabel();
        _il.MarkLabel(top);
        for (int i = 0; i < values.Length; i++)
        {
            Instruction step = _tape.Code[i];
            if (uniform[i] is not null)
                continue;
            if (step.Op == Op.Variable)
            {
                RowAddress(States, SeriesStride, step.Slot.Offset);
                _il.Emit(OpCodes.Ldobj, vector.Type);
            }
            else
            {
                vector.Apply(step.Op, which => Load(Operand(step, which)));
            }
            _il.Emit(OpCodes.Stloc, values[i] = _il.DeclareLocal(vector.Type));
        }
        for (int i = 0; i < _tape.Outputs.Length; i++)
        {
            RowAddress(Results, ResultStride, _tape.FirstOutput + i);
            Load(_tape.Outputs[i]);
            _il.Emit(OpCodes.Stobj, vector.Type);
        }
        Advance(States, lanes);
        Advance(Results, lanes);
        Advance(Length, -lanes);
        _il.Emit(OpCodes.Ldarg, Length);
        _il.Emit(OpCodes.Ldc_I4_0);
        _il.Emit(OpCodes.Conv_I);
        _il.Emit(OpCodes.Bgt, top);

        void Load(int index)
        {
            _il.Emit(OpCodes.Ldloc, uniform[index] ?? values[index]);
            if (uniform[index] is not null)
                vector.Broadcast();
        }
    }

    private void Advance(short argument, int doubles)
    {
        Address(argument, doubles);
        _il.Emit(OpCodes.Starg, argument);
    }

    private void Address(short argument, int doubles)
    {
        _il.Emit(OpCodes.Ldarg, argument);
        _il.Emit(OpCodes.Ldc_I4, doubles * sizeof(double));
        _il.Emit(OpCodes.Add);
    }

    private void RowAddress(short argument, short stride, int row)
    {
        _il.Emit(OpCodes.Ldarg, argument);
        _il.Emit(OpCodes.Ldarg, stride);
        _il.Emit(OpCodes.Ldc_I4, row);
        _il.Emit(OpCodes.Mul);
        _il.Emit(OpCodes.Add);
    }

    private TCode Finish<TCode>()
        where TCode : Delegate
    {
        _il.Emit(OpCodes.Ret);
        return _method.CreateDelegate<TCode>(this);
    }
}
