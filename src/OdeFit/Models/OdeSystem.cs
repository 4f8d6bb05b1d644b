using OdeFit.Diagnostics;
using OdeFit.Symbolic;

namespace OdeFit.Models;

/// <summary>
/// A model with its names resolved and its definitions written out: what both the model language and SBML become.
/// Expressions refer to states, parameters and inputs by their places in these lists.
/// </summary>
internal sealed record OdeSystem(IReadOnlyList<State> States, IReadOnlyList<Parameter> Parameters)
{
    public IReadOnlyList<Input> Inputs { get; init; } = [];

    /// <summary>Everything that a data column may measure or a simulation may print, the states among them.</summary>
    public IReadOnlyList<Observable> Observables { get; init; } = [];

    public IReadOnlyList<TimedJump> TimedJumps { get; init; } = [];

    public IReadOnlyList<Dose> Doses { get; init; } = [];

    public IReadOnlyList<TriggeredJump> TriggeredJumps { get; init; } = [];

    /// <summary>When initial values hold, as a constant or a date; null to start at each experiment's first row.</summary>
    public Expr? StartTime { get; init; }

    /// <summary>Where the model says that experiments begin at rest; null if they begin at the initial values.</summary>
    public SourcePlace? SteadyStart { get; init; }

    /// <summary>Each delay that the model writes with parameters or inputs, and where, for messages about its value.</summary>
    public IReadOnlyList<(Expr Lag, SourcePlace Place)> DelayPlaces { get; init; } = [];

    /// <summary>The random effects. Their parameters are plain ones until binding makes a population of them.</summary>
    public IReadOnlyList<Effect> Effects { get; init; } = [];

    public IReadOnlyList<Reported> Reported { get; init; } = [];

    /// <summary>What the <see cref="Reported"/> formulas take from a run.</summary>
    public IReadOnlyList<RunQuantity> RunQuantities { get; init; } = [];

    /// <summary>The observables that a simulation prints when none is named; null for the states.</summary>
    public IReadOnlyList<string>? DefaultOutputs { get; init; }

    /// <summary>The states that users see. Auxiliary ones come last.</summary>
    public int VisibleStateCount => States.Count(state => !state.IsAuxiliary);

    /// <summary>Adds a parameter for each observable whose noise has <see cref="Noise.OwnScale"/>.</summary>
    public OdeSystem WithNoiseScales()
    {
        List<Parameter> parameters = [.. Parameters];
        List<Observable> observables = [];
        foreach (Observable observable in Observables)
        {
            bool needsScale = observable.Noise.Scale == Noise.OwnScale;
            observables.Add(
                needsScale
                    ? observable with
                    {
                        Noise = observable.Noise with { Scale = Expr.Parameter(parameters.Count) },
                    }
                    : observable
            );
            if (needsScale)
                parameters.Add(new Parameter(observable.Name) { Role = ParameterRole.NoiseScale, Bounds = Bounds.Positive });
        }
        return this with { Parameters = parameters, Observables = observables };
    }

    /// <summary>The inputs that neither the run itself nor any of <paramref name="observables"/> uses.</summary>
    public HashSet<int> InputsNotNeededBy(IEnumerable<Observable> observables) =>
        [
            .. Enumerable
                .Range(0, Inputs.Count)
                .Except(
                    Graph.Indices(
                        VariableKind.Input,
                        Dynamics()
                            .Concat(States.Select(state => state.Initial))
                            .Concat(observables.SelectMany(each => (Expr[])[each.Formula, .. each.Noise.Formulas]))
                    )
                ),
        ];

    /// <summary>Every expression that acts after the start: rates, jumps and doses.</summary>
    public IEnumerable<Expr> Dynamics() =>
        [
            .. States.Select(state => state.Rate),
            .. TimedJumps.SelectMany(jump => jump.Assignments.Select(each => each.Value).Append(jump.Time)),
            .. TriggeredJumps.SelectMany(jump => jump.Formulas),
            .. Doses.SelectMany(dose => (Expr[])[dose.Factor, dose.Lag, dose.Infusion?.Duration ?? 0]),
        ];

    /// <summary>The same system with each node of its formulas passed through <paramref name="change"/>.</summary>
    public OdeSystem Rewrite(Func<Expr, Expr> change)
    {
        // Rewriting them all at once keeps what they share shared.
        List<Expr> all = [];
        Map(formula =>
        {
            all.Add(formula);
            return formula;
        });
        Dictionary<Expr, Expr> rewritten = all.Zip(Graph.Rewrite(all, change)).DistinctBy(each => each.First).ToDictionary();
        return Map(formula => rewritten[formula]);
    }

    public string NameOf(Variable variable) =>
        variable.Kind switch
        {
            VariableKind.Time => "t",
            VariableKind.State => States[variable.Index].Name,
            VariableKind.Parameter => Parameters[variable.Index].Name,
            VariableKind.Input => Inputs[variable.Index].Name,
            VariableKind.StateBefore => $"before({States[variable.Index].Name})",
            VariableKind.StatePrevious => $"previous({States[variable.Index].Name})",
            VariableKind.RunQuantity => $"{RunQuantities[variable.Index].Kind.ToString().ToLowerInvariant()}(...)",
            _ => $"switch{variable.Index}",
        };

    public string Print(Expr expression) => ExprPrinter.Print(expression, NameOf);

    private OdeSystem Map(Func<Expr, Expr> map)
    {
        Expr? Maybe(Expr? formula) => formula is null ? null : map(formula);
        Assignment[] All(IEnumerable<Assignment> assignments) =>
            [.. assignments.Select(each => each with { Value = map(each.Value) })];
        return this with
        {
            States = [.. States.Select(each => each with { Rate = map(each.Rate), Initial = map(each.Initial) })],
            Observables =
            [
                .. Observables.Select(each => each with
                {
                    Formula = map(each.Formula),
                    Noise = each.Noise with { Scale = map(each.Noise.Scale), Memory = Maybe(each.Noise.Memory) },
                }),
            ],
            TimedJumps = [.. TimedJumps.Select(each => each with { Time = map(each.Time), Assignments = All(each.Assignments) })],
            TriggeredJumps =
            [
                .. TriggeredJumps.Select(each => each with
                {
                    Condition = map(each.Condition),
                    Assignments = All(each.Assignments),
                    Turn = each.Turn is not { } turn ? null : turn with
                    {
                        Delay = Maybe(turn.Delay),
                        Priority = Maybe(turn.Priority),
                        Stages = turn.Stages is var (early, late) ? (All(early), All(late)) : null,
                    },
                }),
            ],
            Doses =
            [
                .. Doses.Select(each => each with
                {
                    Factor = map(each.Factor),
                    Lag = map(each.Lag),
                    Infusion = each.Infusion is var (duration, state) ? (map(duration), state) : null,
                }),
            ],
            DelayPlaces = [.. DelayPlaces.Select(each => (map(each.Lag), each.Place))],
            Reported = [.. Reported.Select(each => each with { Formula = map(each.Formula) })],
            RunQuantities =
                [.. RunQuantities.Select(each => each with { Of = map(each.Of), From = Maybe(each.From), To = Maybe(each.To) })],
        };
    }
}

/// <param name="Name">As the model writes it, such as <c>x[3]</c> or <c>theta'</c>.</param>
/// <param name="Rate">The right-hand side of its equation.</param>
/// <param name="Initial">From parameters, inputs and time. A value to be estimated is a parameter of role InitialValue.</param>
internal sealed record State(string Name, Expr Rate, Expr Initial)
{
    /// <summary>Bookkeeping that the model does not name, such as the running rate of an infusion.</summary>
    public bool IsAuxiliary { get; init; }

    /// <summary>Whether its rate comes from a reaction scheme.</summary>
    public bool IsSpecies { get; init; }
}

/// <param name="Name">The data column that supplies it.</param>
/// <param name="IsStep">Held from each row to the next, rather than joined by straight lines.</param>
internal sealed record Input(string Name, bool IsStep = false)
{
    /// <summary>
    /// The texts that the model compares it with. Its value is a label's place here from 1, or 0 for any other.
    /// </summary>
    public IReadOnlyList<(string Text, SourcePlace Place)> Labels { get; init; } = [];

    public double CodeOf(string label) =>
        1 + Labels.Select(each => each.Text).ToList().FindIndex(text => UnicodeForm.Comparer.Equals(text, label));
}
