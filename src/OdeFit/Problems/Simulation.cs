using OdeFit.Data;
using OdeFit.Diagnostics;
using OdeFit.Integration;
using OdeFit.Models;
using OdeFit.Problems.Binders;
using OdeFit.Problems.Binders.Records;
using OdeFit.Symbolic;
using static System.FormattableString;

namespace OdeFit.Problems;

/// <summary>Runs a model at given values, with no data to compare it with.</summary>
internal static class Simulation
{
    /// <summary>The outputs of these names, or the model's usual ones.</summary>
    public static Observable[] Outputs(OdeSystem system, IReadOnlyList<string>? names, Setting? option = null)
    {
        Dictionary<string, Observable> known = system.Observables.DistinctBy(each => each.Name).ToDictionary(each => each.Name);
        if ((names ?? system.DefaultOutputs) is not { } chosen)
            return
            [
                .. system
                    .States.Take(system.VisibleStateCount)
                    .Select((state, index) => new Observable(state.Name, Expr.State(index))),
            ];
        return
        [
            .. chosen.Select(name =>
                known.GetValueOrDefault(UnicodeForm.AsIn(name, known.Keys))
                ?? throw new OdeFitException(
                    $"{option ?? Setting.Outputs} names '{name}', which the model does not define. "
                        + $"{Spelling.Suggestion(name, known.Keys)}It has: {Spelling.List(known.Keys)}."
                )
            ),
        ];
    }

    public static void CheckTimes(double[] times, int columns)
    {
        if (times.Length == 0 || !times.All(double.IsFinite) || times.Zip(times.Skip(1)).Any(pair => pair.Second < pair.First))
            throw new OdeFitException("The times must be one or more finite numbers in rising order.");
        if ((long)times.Length * (columns + 1) > Limits.SimulatedValues)
            throw new OdeFitException(
                $"That is more than {Limits.SimulatedValues} values, which is the limit. Ask for fewer times or outputs."
            );
    }

    /// <summary>
    /// Binds a system to values given by name, and to the inputs and doses of <paramref name="drive"/> if there is one.
    /// A state's name sets its initial value, even one that the model gives.
    /// </summary>
    public static (OdeSystem System, Protocol Protocol) Prepare(
        OdeSystem system,
        IReadOnlyDictionary<string, double> values,
        IReadOnlyDictionary<string, string> labels,
        Observable[] outputs,
        double firstTime,
        DataExperiment? drive,
        TimeAxis axis,
        IReadOnlyDictionary<string, string> map,
        List<FitWarning> warnings
    )
    {
        string[] settable =
        [
            .. system
                .Parameters.Where(each => each.Role is ParameterRole.Named or ParameterRole.InitialValue)
                .Select(each => each.Name),
            .. system.States.Select(state => state.Name),
            .. system.Inputs.Select(input => input.Name),
        ];
        if (values.Keys.FirstOrDefault(name => !settable.Contains(name, UnicodeForm.Comparer)) is { } unknownName)
            throw NamedValues.UnknownName(Setting.Values, unknownName, system, settable);
        bool Overrides(State state) =>
            values.ContainsKey(state.Name)
            && !system.Parameters.Any(each => each.Role == ParameterRole.InitialValue && each.Name == state.Name);
        // Under a steady start a state is set once the system has come to rest.
        Assignment[] resets = [.. system.States.Index().Where(each => Overrides(each.Item))
            .Select(each => new Assignment(each.Index, values[each.Item.Name]))];
        if (resets.Length > 0 && system.SteadyStart is null)
            system = system with
            {
                States =
                [
                    .. system.States.Select(state => Overrides(state) ? state with { Initial = values[state.Name] } : state),
                ],
            };

        if (drive is not null)
            (system, drive) = DosingRecords.ReadInputs(system, drive, map, fitted: null, warnings);
        var matcher = new ColumnMatcher(system, map);
        var binder = new ProtocolBinder(system, matcher, axis, values, warnings)
        {
            OptionalInputs = system.InputsNotNeededBy(outputs.Select(output => output with { Noise = Noise.Default })),
            GivenLabels = LabelCodes.OfGiven(system, labels, warnings),
        };
        double start = binder.StartOf(drive, firstTime);
        if (firstTime < start)
            throw new OdeFitException(
                Invariant(
                    $"The times begin at {firstTime:G6}, before the model starts at {start:G6}. Begin them at "
                ) + Invariant($"{start:G6} or later.")
            );
        if (drive is not null)
            Arms.RequireOne(drive.Rows, matcher, warnings);
        drive ??= new DataExperiment("the simulation", new Table("the simulation", [], []));
        foreach (Dose dose in system.Doses.Where(dose => matcher.Find(drive, dose.Column) is null))
            warnings.Add(
                new FitWarning(
                    WarningCode.NoDoses,
                    $"No doses are given. Supply a table with the column '{dose.Column}' by {Setting.Inputs.Taking("FILE")}."
                )
            );
        warnings.AddRange(LabelCodes.NearMisses(system, [drive], matcher));
        Protocol protocol = binder.Bind(drive, start, BindValues(system, values, outputs, binder));
        return (system, protocol.Equilibration is { } settling
            ? protocol with { Equilibration = settling with { Resets = resets } } : protocol);
    }

    /// <summary>The outputs at each time, and why the run ended early if it did.</summary>
    public static IntegrationFailure? Run(
        Simulator simulator,
        Protocol protocol,
        double[] unknowns,
        Sensitivity? sensitivity,
        double[] times,
        IObserver observer
    )
    {
        if (!simulator.Initialize(protocol, unknowns, null))
            return simulator.Failure;
        double largest = protocol
            .Doses.Select(dose => Math.Abs(dose.Amount))
            .Concat(Numerics.SimdRow.Numbers(simulator.State).ToArray().Select(Math.Abs))
            .DefaultIfEmpty()
            .Max();
        // States that start at 0 have no size yet. Assuming a tiny one is accurate, but stalls on one that is all rounding error,
        // and sticks at a kink through which one first leaves 0.
        foreach (double fraction in (double[])[1e-12, 1e-3, 1])
        {
            Array.Fill(simulator.Sizes, fraction * (largest > 0 ? largest : 1));
            bool isLastTry = fraction > 1e-6;
            simulator.StepBudget = StepBudgets.ForSimulation(times.Length, isLastTry);
            ReboundWatch.Run(simulator, () => simulator.Run(protocol, unknowns, sensitivity, times, observer));
            if (simulator.Failure?.Kind is not FailureKind.Stuck
                && (isLastTry || simulator.Failure?.Kind != FailureKind.TooManySteps))
                break;
        }
        return simulator.Failure is { Kind: FailureKind.NegativeDelay } failure && failure.Delay() is var (place, remark)
            ? throw place.Error(remark)
            : simulator.Failure is { Kind: FailureKind.RandomOrder } tie
                ? throw new OdeFitException($"The model cannot be run: {tie.Describe()}")
            : simulator.Failure;
    }

    private static Binding[] BindValues(
        OdeSystem system,
        IReadOnlyDictionary<string, double> values,
        Observable[] outputs,
        ProtocolBinder binder
    )
    {
        double?[] given =
        [
            .. system.Parameters.Select(parameter =>
                parameter.Role == ParameterRole.Date ? binder.TimeOf(parameter)
                : parameter.Role != ParameterRole.NoiseScale && values.TryGetValue(parameter.Name, out double value) ? value
                : parameter.Value
            ),
        ];
        IEnumerable<Expr> used = system
            .Dynamics()
            .Concat(system.States.Select(state => state.Initial))
            .Concat(outputs.Select(output => output.Formula));
        string[] missing =
        [
            .. Graph.Indices(VariableKind.Parameter, used).Where(i => given[i] is null).Select(i => system.Parameters[i].Name),
        ];
        return missing.Length == 0
            ? Array.ConvertAll(given, value => Binding.Known(value ?? double.NaN))
            : throw new OdeFitException(
                $"These have no value: {Spelling.List(missing)}. Give them with {Setting.Values.Taking($"{missing[0]}=1,...")} "
                    + "(a state's name stands for its initial value)."
            );
    }
}
