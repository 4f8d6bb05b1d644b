using OdeFit.Diagnostics;
using OdeFit.Models;
using OdeFit.Symbolic;
using static System.FormattableString;

namespace OdeFit.Integration;

/// <summary>Journals store the numbers, so new members go last.</summary>
internal enum FailureKind
{
    /// <summary>No step was small enough: a value is not finite, or the solution blows up.</summary>
    Stuck,
    InitialValue,
    TooManySteps,
    Chattering,
    BadJumpTime,
    NoSteadyState,
    NegativeDelay,
    NoPeriodicState,
    RandomOrder,
}

/// <summary>Where and why a run ended early. The message is only put together if someone asks for it.</summary>
internal sealed record IntegrationFailure(FailureKind Kind, CompiledSystem System, double[] States, double[] Environment)
{
    public double Time => Environment[0];

    public string Describe() =>
        Kind switch
        {
            FailureKind.Stuck => DescribeEquation(),
            FailureKind.InitialValue => DescribeInitialValue(),
            FailureKind.TooManySteps => Invariant(
                $"the integrator ran out of steps at t = {Time:G6}, where {Values(Fastest().Rate)}. "
            ) + "The solution changes very fast there: check the equations and the size of the parameters.",
            FailureKind.Chattering => Invariant($"at t = {Time:G6} a condition switches back and forth without end. ")
                + "Smooth it: for example x/(K + x) with a small K in place of if(x > 0, 1, 0).",
            FailureKind.BadJumpTime =>
                "a jump's time is not a number, or a dose's delay or duration is negative. Bound them: param lag >= 0.",
            FailureKind.NegativeDelay => Delay() is var (place, remark) ? place.Describe(remark)
                : Invariant($"at t = {Time:G6} a delay is negative or no number. Correct it, or bound its parameters."),
            FailureKind.RandomOrder => Invariant($"at t = {Time:G6} two events have the same priority, and their order matters. ")
                + "SBML would toss a coin, and random models are not supported. Give them different priorities.",
            FailureKind.NoPeriodicState => Invariant($"the dose with SS at t = {Time:G6} has no steady state: given endlessly, ")
                + "it makes a state grow without limit or never repeat. Check that elimination can keep up with it, "
                + "or list the earlier doses with ADDL and II.",
            _ when System.System.SteadyStart is { } place => place.Describe(
                "the system does not come to rest, so it has no steady state to start from. It grows or oscillates: "
                + "check the equations, begin nearer to rest with x(0) = ..., or remove this line."),
            _ => "the system does not come to rest, so it has no steady state. Check the parameters of that condition.",
        };

    /// <summary>The delay that is negative or no number, and what to say of it.</summary>
    public (SourcePlace Place, string Remark)? Delay() =>
        System.System.DelayPlaces.FirstOrDefault(each => !(Graph.Evaluate(each.Lag, ValueOf) >= 0)) is ({ } lag, var place)
            ? (place,
                Invariant($"this delay is {Graph.Evaluate(lag, ValueOf):G6}, where {Values(lag)}, but the future is not known. ")
                + "Give it a value of 0 or more, or bound its parameters so that it has one.")
            : null;

    private double ValueOf(Variable variable) =>
        variable.Kind switch
        {
            VariableKind.State => States[variable.Index],
            VariableKind.Input => Environment[CompiledSystem.InputOffset + variable.Index],
            VariableKind.Parameter => Environment[System.ParameterOffset + variable.Index],
            _ => Time,
        };

    /// <summary>The state whose rate is not finite, or else the one that changes fastest for its size.</summary>
    private State Fastest() =>
        System
            .System.States.Index()
            .MaxBy(each =>
                Graph.Evaluate(each.Item.Rate, ValueOf) is var rate && double.IsFinite(rate)
                    ? Math.Abs(rate) / (Math.Abs(States[each.Index]) + 1e-30)
                    : double.PositiveInfinity
            )
            .Item;

    private string DescribeEquation()
    {
        State state = Fastest();
        double rate = Graph.Evaluate(state.Rate, ValueOf);
        string equation = $"{state.Name}' = {System.System.Print(state.Rate)}";
        return Invariant(
                $"{equation} {(double.IsFinite(rate) ? "cannot be followed past" : "is not a finite number at")} t = {Time:G6}, "
            )
            + $"where {Values(state.Rate)}. It blows up, divides by zero or leaves a function's domain there: "
            + "check the equation's signs, the initial values and the parameters' bounds.";
    }

    private string DescribeInitialValue()
    {
        State state = System.System.States[Array.FindIndex(States, value => !double.IsFinite(value))];
        return $"the initial value {state.Name} = {System.System.Print(state.Initial)} is not a finite number, where "
            + $"{Values(state.Initial)}. "
            + "Check that formula and the parameters' bounds.";
    }

    private string Values(Expr expression) =>
        Spelling.List(
            Graph
                .Nodes(expression)
                .Where(node => node.Op == Op.Variable)
                .Select(node => node.Variable)
                .Distinct()
                .Order()
                .DefaultIfEmpty()
                .Select(variable => Invariant($"{System.System.NameOf(variable)} = {ValueOf(variable):G6}"))
        );
}
