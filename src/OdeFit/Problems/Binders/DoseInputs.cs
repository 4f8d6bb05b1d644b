using OdeFit.Models;
using OdeFit.Symbolic;

namespace OdeFit.Problems.Binders;

/// <summary>What a model's doses use its inputs for, which decides what an empty cell in a dose's row means.</summary>
internal sealed class DoseInputs
{
    private readonly OdeSystem _system;
    private readonly Dictionary<Dose, int[]> _used = new(ReferenceEqualityComparer.Instance);
    private readonly HashSet<int> _elsewhere, _inFactors;

    public DoseInputs(OdeSystem system)
    {
        _system = system;
        foreach (Dose dose in system.Doses)
            _used[dose] = Graph.Indices(VariableKind.Input, dose.Factor, dose.Lag, dose.Infusion?.Duration ?? 0);
        _inFactors = [.. Graph.Indices(VariableKind.Input, system.Doses.Select(dose => dose.Factor))];
        // Every definition is an observable, even one that only serves a dose.
        HashSet<Expr> ofDoses =
            [.. Graph.Nodes(system.Doses.SelectMany(dose => (Expr[])[dose.Factor, dose.Lag, dose.Infusion?.Duration ?? 0]))];
        IEnumerable<Observable> others = system.Observables.Where(each => each.ExpectsData || !ofDoses.Contains(each.Formula));
        _elsewhere = system.Doses.Count == 0 ? []
            : [.. Enumerable.Range(0, system.Inputs.Count).Except((system with { Doses = [] }).InputsNotNeededBy(others))];
    }

    /// <summary>The inputs in a dose's factor, delay and duration.</summary>
    public int[] Of(Dose dose) => _used[dose];

    public bool IsAmount(int input) => _system.Doses.Any(dose => dose.AmountInput == input);

    public bool IsUsedElsewhere(int input) => _elsewhere.Contains(input);

    public bool ServesOnlyDoses(int input) => !IsUsedElsewhere(input) && _used.Values.Any(inputs => inputs.Contains(input));

    /// <summary>Whether it is nothing but a dose's duration, rate or delay.</summary>
    public bool IsTiming(int input) => ServesOnlyDoses(input) && !_inFactors.Contains(input) && !IsAmount(input);
}
