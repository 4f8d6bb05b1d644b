using System.Globalization;
using OdeFit.Diagnostics;
using OdeFit.Formats.Petab;
using OdeFit.Integration;
using OdeFit.Models;
using OdeFit.Problems;
using OdeFit.Symbolic;
using static OdeFit.Formats.Exporting.InfixWriter;

namespace OdeFit.Formats.Exporting;

/// <summary>Writes a fit as a PEtab problem that has its likelihood. Each experiment is a condition.</summary>
internal sealed class PetabExport
{
    // PEtab needs finite bounds. One that the model leaves open is put this many times the estimate away.
    private const double Room = 1000;

    private readonly Problem _problem;
    private readonly double[] _point;
    private readonly List<string> _notes;
    private readonly ClosedSystem _closed;
    private readonly SbmlWriter _sbml;
    private readonly Observable[] _measured;
    private readonly string[] _conditionIds, _settlingIds;
    private readonly Dictionary<string, string> _observableIds;
    private readonly SortedDictionary<int, string> _unknownIds = [];
    private readonly List<int> _columns = [];

    private PetabExport(FitResult fit, List<string> notes)
    {
        (_problem, _point, _notes) = (fit.Problem, fit.Solution.Point, notes);
        Protocol[] runs = [.. _problem.Experiments.Select(each => each.Protocol)];
        Observable[] measured = [.. AllSeries.Select(each => each.Observable).DistinctBy(each => each.Name)];
        double[] values = [.. runs[0].Parameters.Select(binding => binding.IsKnown ? binding.Value : 0)];
        _closed = new ClosedSystem(WithPlaceholders(ChosenRun.Simplified(_problem.System, measured, values)), runs, _point, true);
        _measured = [.. measured.Select(each => _closed.System.Observables.First(closed => closed.Name == each.Name))];
        SbmlExport.RefuseOpen(_closed.System, "PEtab");
        PetabSupport.RefuseLookingBack(_measured);
        Expr[] settling = _closed.Settling is { } index ? [Expr.Parameter(index)] : [];
        _sbml = new SbmlWriter(_closed, _ => [.. _measured.SelectMany(Formulas), .. settling]);

        Identifiers ids = _sbml.Named.Ids;
        _observableIds = _measured.ToDictionary(each => each.Name, each => ids.Claim($"obs {each.Name}"));
        _conditionIds = [.. _problem.Experiments.Select(each => ids.Claim($"condition {each.Name}"))];
        _settlingIds = [.. _conditionIds.Select(id => settling.Length == 0 ? "" : ids.Claim($"before {id}"))];
        NameUnknowns();
    }

    private IEnumerable<Series> AllSeries => _problem.Experiments.SelectMany(each => each.Series);

    public static Dictionary<string, string> Write(FitResult fit, List<string> notes)
    {
        if (fit.Data.Source is PetabProblem own)
            return Revised(fit, own);
        PetabSupport.Require(fit.Problem);
        return new PetabExport(fit, notes).Files();
    }

    /// <summary>The user's own problem, with the estimates as nominal values and with what the fit held.</summary>
    private static Dictionary<string, string> Revised(FitResult fit, PetabProblem own)
    {
        PetabTable table = own.Tables.ParameterCells;
        string[] columns = [.. table.Columns.Union(["nominalValue"])];
        IReadOnlyDictionary<string, double> held = fit.Origin.Options.Fixed;
        PetabFiles files = PetabFiles.From(own.Files);
        return (files with
        {
            Parameters = Table(columns, table.Rows.Select((row, i) => Array.ConvertAll(columns, column => column switch
            {
                "nominalValue" => Number(fit.Solution.Point[i]),
                "estimate" when held.ContainsKey(row["parameterId"]) => files.Version == 1 ? "0" : "false",
                _ => row[column],
            }))),
            Model = files.Model with
            {
                Text = SbmlExport.WithValues(
                    files.Model.Text, held.Where(each => !own.Tables.Parameters.ContainsKey(each.Key)).ToDictionary()),
            },
        }).Flatten();
    }

    /// <summary>A column that no row fills is left out, unless it is one of the first <paramref name="required"/>.</summary>
    private static NamedText[] Table(string[] header, IEnumerable<string[]> body, int required = int.MaxValue)
    {
        string[][] rows = [.. body];
        int[] kept = [.. Enumerable.Range(0, header.Length).Where(i => i < required || Array.Exists(rows, row => row[i] != ""))];
        string Line(string[] row) => string.Join('\t', kept.Select(i => PetabWriter.Cell(row[i]))) + "\n";
        return [new("", string.Concat(rows.Prepend(header).Select(Line)))];
    }

    private static Expr[] Formulas(Observable observable) => [observable.Formula, observable.Noise.Scale];

    private Dictionary<string, string> Files()
    {
        if (_problem.Experiments.Any(each => each.Protocol.Start != 0))
            _notes.Add("PEtab starts at time 0, so times count from each experiment's start.");
        NamedText[] parameters = Parameters();
        return new PetabFiles(new("", _sbml.Write(_notes)), parameters, Conditions(), Observables(), Measurements()).Flatten();
    }

    /// <summary>
    /// Where a measurement's own row gives an input another value than its course has, the formulas get a further input for it.
    /// </summary>
    private OdeSystem WithPlaceholders(OdeSystem system)
    {
        HashSet<int> byRow =
        [
            .. from experiment in _problem.Experiments
               from series in experiment.Series
               from input in series.RowInputs
               let signal = experiment.Protocol.Inputs[input.Input]
               where !signal.IsConstant || input.Values.Any(value => value != signal.Values[0])
               select input.Input,
        ];
        Expr ByRow(Expr formula) => Graph.Rewrite([formula], node => node switch
        {
            { Op: Op.Variable, Variable: (VariableKind.Input, int i) } when byRow.Contains(i) =>
                Expr.Input(system.Inputs.Count + i),
            { Op: Op.Delay, A.Variable: (VariableKind.Input, int i) } when i >= system.Inputs.Count =>
                Expr.Make(Op.Delay, Expr.Input(i - system.Inputs.Count), node.B),
            _ => node,
        })[0];
        HashSet<string> measured = [.. AllSeries.Select(each => each.Observable.Name)];
        return system with
        {
            Inputs = [.. system.Inputs, .. system.Inputs],
            Observables = [.. system.Observables.Select(each => !measured.Contains(each.Name) ? each
                : each with { Formula = ByRow(each.Formula), Noise = each.Noise with { Scale = ByRow(each.Noise.Scale) } })],
        };
    }

    /// <summary>
    /// A parameter that all experiments share is in the parameter table. Any other is a column of the conditions.
    /// </summary>
    private void NameUnknowns()
    {
        foreach (int parameter in _sbml.Named.Parameters)
        {
            // An experiment that does not measure an observable has no noise scale for it.
            bool isScale = _closed.System.Parameters[parameter].Role == ParameterRole.NoiseScale;
            Binding[] bindings = [.. _closed.Bindings[parameter].Where(each => !(isScale && each.IsKnown)).Distinct()];
            string id = _sbml.Named.IdOf(VariableKind.Parameter, parameter);
            if (bindings.Length > 1 || parameter == _closed.Settling)
                _columns.Add(parameter);
            foreach (int unknown in bindings.Where(each => !each.IsKnown).Select(each => each.Unknown))
                _unknownIds[unknown] =
                    bindings.Length == 1 ? id : _sbml.Named.Ids.Claim($"{id} {_problem.Unknowns[unknown].Group}");
        }
    }

    private NamedText[] Parameters()
    {
        List<string> widened = [];
        string[] Row(int index, string id)
        {
            (Unknown unknown, double value) = (_problem.Unknowns[index], _point[index]);
            if (!double.IsFinite(value))
            {
                throw new OdeFitException(
                    $"The method gave no value for {unknown.Label}, and PEtab needs one. Fit with {Setting.AutoMethod}.");
            }
            (double lower, double upper, bool isLog) = unknown.Bounds.Contains(value) ? unknown.Bounds : Bounds.None;
            double reach = Room * (value == 0 ? 1 : Math.Abs(value));
            double from = isLog && lower == 0 ? value / Room : double.IsFinite(lower) ? lower : -reach;
            double to = double.IsFinite(upper) ? upper : reach;
            if (!unknown.IsFixed && (from, to) != (lower, upper))
                widened.Add(id);
            Prior? prior = unknown.IsFixed ? null : unknown.Prior;
            return
            [
                id, Identifiers.OneLine(unknown.Label), isLog ? "log10" : "lin", Number(from), Number(to), Number(value),
                unknown.IsFixed ? "0" : "1",
                prior switch
                {
                    null => "",
                    { IsOfLogarithm: true } => prior.IsLaplace ? "logLaplace" : "logNormal",
                    _ => prior.IsLaplace ? "laplace" : "normal",
                },
                prior is null ? "" : $"{Number(prior.Location)};{Number(prior.Scale)}",
            ];
        }
        NamedText[] table = Table(
            ["parameterId", "parameterName", "parameterScale", "lowerBound", "upperBound", "nominalValue", "estimate",
                "objectivePriorType", "objectivePriorParameters"],
            _unknownIds.Select(each => Row(each.Key, each.Value)), required: 7);
        if (widened.Count > 0)
        {
            _notes.Add($"PEtab needs finite bounds, so the open ones are a factor of {Number(Room)} from the estimate: "
                + $"{Spelling.List(widened)}.");
        }
        return table;
    }

    private NamedText[] Conditions()
    {
        string[] Row(int run, string id, bool isSettling) =>
        [
            id, Identifiers.OneLine(_problem.Experiments[run].Name),
            .. _columns.Select(parameter => _closed.Bindings[parameter][run] switch
            {
                _ when parameter == _closed.Settling => isSettling ? "1" : "0",
                { IsKnown: true, Value: var value } => Number(double.IsNaN(value) ? 0 : value),
                var binding => _unknownIds[binding.Unknown],
            }),
        ];
        return Table(
            ["conditionId", "conditionName", .. _columns.Select(i => _sbml.Named.IdOf(VariableKind.Parameter, i))],
            _conditionIds.Select((id, run) => Row(run, id, false))
                .Concat(_settlingIds.Where(id => id != "").Select((id, run) => Row(run, id, true))));
    }

    private NamedText[] Observables()
    {
        string Write(Expr formula, string kind, string id)
        {
            int[] inputs = Graph.Indices(VariableKind.Input, formula);
            return new InfixWriter(ExportFormat.Petab, node => node.IsVariable(VariableKind.Input)
                ? string.Create(CultureInfo.InvariantCulture,
                    $"{kind}Parameter{Array.IndexOf(inputs, node.Variable.Index) + 1}_{id}")
                : _sbml.Named.IdOf(node)).Write(formula) is var text && text[0] == '-' ? $"({text})" : text;
        }
        return Table(
            ["observableId", "observableName", "observableFormula", "observableTransformation", "noiseFormula",
                "noiseDistribution"],
            _measured.Select(each => (string[])
            [
                _observableIds[each.Name], Identifiers.OneLine(each.Name),
                Write(each.Formula, "observable", _observableIds[each.Name]),
                each.Noise.IsOfLogarithm ? "log" : "lin", Write(each.Noise.Scale, "noise", _observableIds[each.Name]),
                each.Noise.Family == NoiseFamily.Laplace ? "laplace" : "normal",
            ]));
    }

    private NamedText[] Measurements()
    {
        IEnumerable<string[]> Rows(int run, Experiment experiment, Series series)
        {
            double[][][] overrides =
            [
                .. from formula in Formulas(_measured.First(each => each.Name == series.Observable.Name))
                   select Array.ConvertAll(Graph.Indices(VariableKind.Input, formula), input =>
                       series.RowInputs.First(each => each.Input == input % _problem.System.Inputs.Count).Values),
            ];
            return series.Values.Select((value, row) => (string[])
            [
                _observableIds[series.Observable.Name], _conditionIds[run], Number(value),
                Number(experiment.Times[series.TimeIndices[row]] - experiment.Protocol.Start), _settlingIds[run],
                .. overrides.Select(inputs => string.Join(';', inputs.Select(values => Number(values[row])))),
            ]);
        }
        return Table(
            ["observableId", "simulationConditionId", "measurement", "time", "preequilibrationConditionId",
                "observableParameters", "noiseParameters"],
            _problem.Experiments.SelectMany((each, run) => each.Series.SelectMany(series => Rows(run, each, series))),
                required: 4);
    }
}
