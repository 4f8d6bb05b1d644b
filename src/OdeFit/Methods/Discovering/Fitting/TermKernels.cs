using OdeFit.Compilation;
using OdeFit.Methods.Discovering.Setup;
using OdeFit.Models;
using OdeFit.Symbolic;

namespace OdeFit.Methods.Discovering.Fitting;

/// <summary>A formula and its partials at one point.</summary>
/// <param name="Kernel">Gives the value, then the partials.</param>
/// <param name="Partials">By states and parameters.</param>
internal sealed record PointFormula(PointKernel Kernel, Partial[] Partials);

/// <summary>
/// One kernel for the known rates and the whole library, so that no candidate needs its own. Every kernel here reads the states,
/// then time, the inputs and the system's parameters.
/// </summary>
internal sealed class TermKernels
{
    private readonly OdeSystem _system;

    public TermKernels(SmoothedData data, KnownParameters known, Term[] terms)
    {
        (_system, Terms) = (data.Problem.System, terms);
        Expr[] rates = [.. _system.States.Select(state => state.Rate)], formulas = Array.ConvertAll(terms, term => term.Formula);
        RatePartials = Derivatives.Jacobian(rates, IsUnknown);
        Partial[] termPartials = Derivatives.Jacobian(formulas, IsUnknown);
        Series = new SeriesKernel(
            [.. rates, .. formulas, .. RatePartials.Concat(termPartials).Select(each => each.Value)], Layout,
            SeriesKernel.WidestLanes);
        (TermPartials, FirstPartialOf) = (termPartials, new int[terms.Length + 1]);
        for (int term = 0, at = 0; term < terms.Length; FirstPartialOf[++term] = at)
        {
            while (at < termPartials.Length && termPartials[at].Row == term)
                at++;
        }
        RateParameters = Graph.Indices(VariableKind.Parameter, rates);
        Starts = [.. _system.States.Select((state, i) => known.HasFreeStart[i] ? null : AtPoint(state.Initial))];
        Expr[] readings = Array.ConvertAll(data.Channels, each =>
            each.Observable.Noise.IsOfLogarithm ? Expr.Make(Op.Log, each.Observable.Formula) : each.Observable.Formula);
        DirectStates = Array.ConvertAll(readings, each => each.IsVariable(VariableKind.State) ? each.Variable.Index : -1);
        Readings = Array.ConvertAll(readings, each => each.IsVariable(VariableKind.State) ? null : AtPoint(each));
    }

    public Term[] Terms { get; }

    /// <summary>Gives the known rates, the terms, the <see cref="RatePartials"/>, then the <see cref="TermPartials"/>.</summary>
    public SeriesKernel Series { get; }

    /// <summary>Of the known rates, by states and parameters.</summary>
    public Partial[] RatePartials { get; }

    /// <summary>By states, in the order of the terms.</summary>
    public Partial[] TermPartials { get; }

    /// <summary>For each term, and then the count.</summary>
    public int[] FirstPartialOf { get; }

    /// <summary>The parameters of the system that the known rates use.</summary>
    public int[] RateParameters { get; }

    /// <summary>For each state, its initial value; null if that is free.</summary>
    public PointFormula?[] Starts { get; }

    /// <summary>For each channel, the state that it measures as it is, or −1.</summary>
    public int[] DirectStates { get; }

    /// <summary>For each of the other channels, what it measures.</summary>
    public PointFormula?[] Readings { get; }

    public int TimeSlot => _system.States.Count;

    public int FirstParameterSlot => TimeSlot + 1 + _system.Inputs.Count;

    public int SlotCount => FirstParameterSlot + _system.Parameters.Count;

    public int TermRow(int term) => _system.States.Count + term;

    public int RatePartialRow(int partial) => TermRow(Terms.Length) + partial;

    public int TermPartialRow(int partial) => RatePartialRow(RatePartials.Length) + partial;

    private static bool IsUnknown(Variable variable) => variable.Kind is VariableKind.State or VariableKind.Parameter;

    private PointFormula AtPoint(Expr formula)
    {
        Partial[] partials = Derivatives.Jacobian([formula], IsUnknown);
        return new PointFormula(new PointKernel([formula, .. partials.Select(each => each.Value)], Layout), partials);
    }

    private Slot Layout(Variable variable) => new(false, variable.Index + variable.Kind switch
    {
        VariableKind.State => 0,
        VariableKind.Time => TimeSlot,
        VariableKind.Input => TimeSlot + 1,
        _ => FirstParameterSlot,
    });
}
