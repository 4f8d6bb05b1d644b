using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using OdeFit.Symbolic;

namespace OdeFit.Compilation;

/// <summary>Emits the IL of single operations on doubles (one lane) or on hardware vectors of 2, 4 or 8.</summary>
internal sealed class LaneEmitter(ILGenerator il, int lanes)
{
    private const string Unconstrained = "The type argument is a number or a vector, and nothing of it is found by reflection.";

    [DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicMethods)]
    private readonly Type _functions = lanes switch
    {
        1 => typeof(Math),
        2 => typeof(Vector128),
        4 => typeof(Vector256),
        _ => typeof(Vector512),
    };

    [DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicMethods)]
    public Type Type { get; } =
        lanes switch
        {
            1 => typeof(double),
            2 => typeof(Vector128<double>),
            4 => typeof(Vector256<double>),
            _ => typeof(Vector512<double>),
        };

    /// <summary>Turns the double on the stack into a vector with that value in every lane.</summary>
    public void Broadcast()
    {
        if (lanes > 1)
            il.Emit(OpCodes.Call, _functions.GetMethod("Create", 0, [typeof(double)])!);
    }

    /// <summary>Leaves the result on the stack; <paramref name="load"/> pushes operand 0, 1 or 2.</summary>
    public void Apply(Op op, Action<int> load)
    {
        if (lanes > 1 && op == Op.Select)
        {
            load(0);
            Constant(0);
            CallFunction("Equals", 2);
            load(2);
            load(1);
            CallFunction("ConditionalSelect", 3);
            return;
        }
        for (int operand = 0; operand < op.Arity(); operand++)
            load(operand);
        if (!(lanes == 1 ? TryScalar(op) : TryVector(op)))
            CallEachLane(op);
    }

    private static double Select(double condition, double then, double otherwise) => condition != 0 ? then : otherwise;

    private static TVector EachLane<TVector>(TVector a, TVector b, Op op)
        where TVector : struct
    {
        ref double left = ref Unsafe.As<TVector, double>(ref a),
            right = ref Unsafe.As<TVector, double>(ref b);
        for (int lane = 0; lane < Unsafe.SizeOf<TVector>() / sizeof(double); lane++)
            Unsafe.Add(ref left, lane) = Operations.Apply(op, Unsafe.Add(ref left, lane), Unsafe.Add(ref right, lane), 0);
        return a;
    }

    private static MethodInfo Helper(string name) =>
        typeof(LaneEmitter).GetMethod(name, BindingFlags.NonPublic | BindingFlags.Static)!;

    private static string? SharedFunction(Op op) =>
        op switch
        {
            Op.Abs => "Abs",
            Op.Floor => "Floor",
            Op.Sqrt => "Sqrt",
            Op.Exp => "Exp",
            Op.Log => "Log",
            Op.Sin => "Sin",
            Op.Cos => "Cos",
            Op.Min => "Min",
            Op.Max => "Max",
            _ => null,
        };

    private bool TryScalar(Op op)
    {
        switch (op)
        {
            case Op.Add or Op.Subtract or Op.Multiply or Op.Divide or Op.Negate:
                il.Emit(
                    op switch
                    {
                        Op.Add => OpCodes.Add,
                        Op.Subtract => OpCodes.Sub,
                        Op.Multiply => OpCodes.Mul,
                        Op.Divide => OpCodes.Div,
                        _ => OpCodes.Neg,
                    }
                );
                return true;
            case Op.Less or Op.Equal:
                il.Emit(op == Op.Less ? OpCodes.Clt : OpCodes.Ceq);
                il.Emit(OpCodes.Conv_R8);
                return true;
            case Op.Select:
                il.Emit(OpCodes.Call, Helper(nameof(Select)));
                return true;
            default:
                return TryFunction(op == Op.Power ? "Pow" : SharedFunction(op), op.Arity());
        }
    }

    private bool TryVector(Op op)
    {
        if (op is Op.Less or Op.LessOrEqual or Op.Equal)
        {
            CallFunction(
                op == Op.Less ? "LessThan"
                    : op == Op.Equal ? "Equals"
                    : "LessThanOrEqual",
                2
            );
            Constant(1);
            CallOperator("op_BitwiseAnd", 2);
            return true;
        }
        string? name = op switch
        {
            Op.Add => "op_Addition",
            Op.Subtract => "op_Subtraction",
            Op.Multiply => "op_Multiply",
            Op.Divide => "op_Division",
            Op.Negate => "op_UnaryNegation",
            _ => null,
        };
        if (name is null)
            return TryFunction(SharedFunction(op), op.Arity());
        CallOperator(name, op.Arity());
        return true;
    }

    [UnconditionalSuppressMessage("Trimming", "IL2060", Justification = Unconstrained)]
    private void CallEachLane(Op op)
    {
        if (op.Arity() == 1)
            il.Emit(OpCodes.Dup);
        il.Emit(OpCodes.Ldc_I4, (int)op);
        il.Emit(OpCodes.Call, Helper(nameof(EachLane)).MakeGenericMethod(Type));
    }

    private void Constant(double value)
    {
        il.Emit(OpCodes.Ldc_R8, value);
        Broadcast();
    }

    private bool TryFunction(string? name, int arity)
    {
        if (name is not null)
            CallFunction(name, arity);
        return name is not null;
    }

    private void CallOperator(string name, int arity) => il.Emit(OpCodes.Call, Type.GetMethod(name, Operands(arity))!);

    [UnconditionalSuppressMessage("Trimming", "IL2060", Justification = Unconstrained)]
    private void CallFunction(string name, int arity)
    {
        MethodInfo method = _functions.GetMethod(name, 0, Operands(arity))
            ?? _functions
                .GetMethods()
                .First(each => each.Name == name && each.IsGenericMethodDefinition && each.GetParameters().Length == arity)
                .MakeGenericMethod(typeof(double));
        il.Emit(OpCodes.Call, method);
    }

    private Type[] Operands(int arity) => [.. Enumerable.Repeat(Type, arity)];
}
