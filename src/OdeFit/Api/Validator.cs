using MathNet.Numerics.Distributions;
using OdeFit.Data;
using OdeFit.Diagnostics;
using OdeFit.Integration;
using OdeFit.Methods;
using OdeFit.Models;
using OdeFit.Problems;
using OdeFit.Problems.Binders;
using OdeFit.Uncertainty.Predicting;
using static System.FormattableString;

namespace OdeFit.Api;

/// <summary>One series of a validation.</summary>
/// <param name="Experiment">The index of its experiment in <see cref="Validation.Run"/>.</param>
/// <param name="Series">All its measurements.</param>
/// <param name="IsScored">For each, whether the fit did not see it.</param>
/// <param name="Predict">Its curve and bands at any times.</param>
internal sealed record ValidatedSeries(int Experiment, Series Series, bool[] IsScored, Func<double[], PredictedBands> Predict);

/// <summary>
/// Runs a fit on other data, or on the whole of the records that it saw a part of. Whatever the fit has a value for is held.
/// </summary>
internal sealed class Validator
{
    // The fit has said these already, or else the scores say them.
    private static readonly string[] Unsaid =
        [WarningCode.CorrelatedResiduals, WarningCode.FewSubjects, WarningCode.UnusedName, WarningCode.UnusedColumn];

    private readonly FitResult _fit;
    private readonly Dataset _data;
    private readonly Problem _problem;
    private readonly CancellationToken _cancellation;
    private readonly Dictionary<string, bool[]> _wasFitted = [];
    private readonly List<FitWarning> _warnings = [];

    // For each unknown, the fit's that it is, or −1.
    private readonly int[] _inFit;

    public Validator(FitResult fit, Dataset? other, CancellationToken cancellation)
    {
        (_fit, _cancellation) = (fit, cancellation);
        if ((fit.Data.Source ?? other?.Source) is not null)
            throw new OdeFitException(
                "A PEtab problem cannot be validated on a table. Simulate a problem that has the new rows.");
        _data = other is null ? LeftOut() : AsFitted(other);
        // What was fixed for every experiment is fixed for new ones too. An initial value goes by its state's name.
        string NameOf(string key) => fit.Problem.Unknowns.FirstOrDefault(each => each.Role == ParameterRole.InitialValue
            && key.StartsWith($"{each.Name}(", StringComparison.Ordinal))?.Name ?? key;
        Dictionary<string, double> constants = fit.Origin.Options.Fixed
            .Where(each => !each.Key.Contains('@', StringComparison.Ordinal)).DistinctBy(each => NameOf(each.Key))
            .ToDictionary(each => NameOf(each.Key), each => each.Value);
        _problem = ProblemBinder.Bind(
            PopulationSystem.Of(fit.Model.System), _data.Experiments, _data.Axis, _data.ColumnMap,
            new Dictionary<string, double>(), constants,
            (fit.Problem.Experiments.Min(each => each.Protocol.Start), fit.Problem.Experiments.Max(LastMeasured)))
            .With(quadraturePoints: fit.Problem.QuadraturePoints);
        Dictionary<Identity, int> known = Identities(fit.Problem, _ => true).ToDictionary(each => each.Key, each => each.Unknown);
        Array.Fill(_inFit = new int[_problem.Unknowns.Count], -1);
        foreach ((Identity key, int i) in Identities(_problem, _wasFitted.ContainsKey))
            _inFit[i] = known.TryGetValue(key, out int same) && double.IsFinite(fit.Solution.Point[same]) ? same : -1;
    }

    public Validation Run(int? threads)
    {
        FitResult run = FitTheRest(threads);
        ValidatedSeries[] series = [.. _problem.Experiments.SelectMany((_, index) => SeriesOf(index, run))];
        var scores = new OrderedDictionary<string, ValidationScore>();
        foreach (var parts in series.Where(each => each.IsScored.Contains(true)).GroupBy(each => each.Series.Observable.Name))
        {
            scores[parts.Key] = Score([.. parts.SelectMany(each => Compare(each, run))]);
            if (scores[parts.Key].Coverage is { } share && IsPoor(share, parts.Sum(each => IndependentCount(each, run))))
            {
                _warnings.Add(new FitWarning(WarningCode.FailedValidation,
                    Invariant($"Only {100 * share:F0}% of '{parts.Key}' lies in its 95% prediction band. The model misses ")
                    + "something in this data, or its noise is larger there, so trust its forecasts less than their bands say."));
            }
        }
        if (scores.Count == 0)
            throw new OdeFitException("The rows that the fit left out hold no measurements. Give a file of other data.");
        return new Validation(run, series)
        {
            LogLikelihood = _wasFitted.Count == 0 ? run.LogLikelihood : run.LogLikelihood - OfFittedRows(),
            Observables = scores,
            Estimated = new OrderedDictionary<string, double>(_problem.Unknowns.Index()
                .Where(each => _inFit[each.Index] < 0 && !each.Item.IsFixed)
                .Select(each => KeyValuePair.Create(each.Item.Label, run.Solution.Point[each.Index]))),
            Warnings = [.. run.Warnings.Where(each => !Unsaid.Contains(each.Code)).Concat(_warnings).Distinct()],
        };
    }

    /// <summary>Well short of 95%, and by more than chance gives once in 1,000.</summary>
    private static bool IsPoor(double share, double count) =>
        share < 0.85 && Binomial.CDF(0.95, (int)Math.Ceiling(count), Math.Round(share * Math.Ceiling(count))) < 0.001;

    /// <summary>An error whose correlation with the one before is ρ counts for (1 − ρ)/(1 + ρ).</summary>
    private static double IndependentCount(ValidatedSeries each, FitResult run)
    {
        Experiment experiment = run.Problem.Experiments[each.Experiment];
        double memory = run.Predictions[each.Experiment].Memories[Array.IndexOf(experiment.Series, each.Series)];
        var noise = new NoiseMemory(experiment, each.Series);
        return each.IsScored.Select((isScored, row) =>
            !isScored ? 0 : memory > 0 && row > 0 ? Math.Tanh(noise.GapBefore(row) / memory / 2) : 1).Sum();
    }

    private static double LastMeasured(Experiment experiment) =>
        experiment.Times[experiment.Series.Max(series => series.TimeIndices[^1])];

    /// <summary>
    /// What makes an unknown the same in two problems. An experiment's own are left out unless it is asked for.
    /// </summary>
    private static IEnumerable<(Identity Key, int Unknown)> Identities(Problem problem, Func<string, bool> hasOwn) => (
        from experiment in problem.Experiments
        from parameter in experiment.Protocol.Parameters.Index()
        where !parameter.Item.IsKnown
        let unknown = problem.Unknowns[parameter.Item.Unknown]
        let isOwn = problem.System.Parameters[parameter.Index].Per == Parameter.PerExperiment
        where !isOwn || hasOwn(experiment.Name)
        select (new Identity(parameter.Index, isOwn ? experiment.Name : UnicodeForm.Key(unknown.Group ?? ""),
            isOwn ? unknown.Time : 0), parameter.Item.Unknown)).Distinct();

    private static ValidationScore Score((double Measured, double Predicted, double Lower, double Upper)[] rows)
    {
        static double? Finite(double value) => double.IsFinite(value) ? value : null;
        double mean = rows.Sum(row => row.Measured) / rows.Length,
            error = rows.Sum(row => Math.Pow(row.Measured - row.Predicted, 2));
        return new ValidationScore(
            rows.Length, Finite(Math.Sqrt(error / rows.Length)),
            Finite(100 * (1 - Math.Sqrt(error / rows.Sum(row => Math.Pow(row.Measured - mean, 2))))),
            Finite(rows.Sum(row => double.IsNaN(row.Lower + row.Upper) ? double.NaN
                : row.Lower <= row.Measured && row.Measured <= row.Upper ? 1 : 0) / rows.Length));
    }

    /// <summary>
    /// With every fitted experiment too, if any is there in part, so that the two likelihoods can be subtracted.
    /// </summary>
    private Dataset LeftOut()
    {
        (Dataset fitted, List<DataExperiment> records) = (_fit.Data, []);
        bool hasParts = fitted.Experiments.Any(each => each.Whole is not null);
        if (!hasParts && fitted.Choice.Omitted.Count == 0)
        {
            throw new OdeFitException("The fit left no rows out. Give other data to validate on, or fit a part, with "
                + $"{Setting.Until.Taking("TIME")}, {Setting.Where.Taking("CONDITION")} or {Setting.Exclude.Taking("NAME")}.");
        }
        if (hasParts && _fit.Solution.Optimum?.Iterate.Nodes is not null)
        {
            throw new OdeFitException("Small errors grow so fast in this record that it was fitted in segments, and no one run "
                + "forecasts the rest. Give those rows as data of their own, whose start is then estimated.");
        }
        foreach (DataExperiment each in hasParts
            ? ReplicateColumns.Stack(_fit.Model.System, fitted.Experiments, fitted.ColumnMap, []) : [])
        {
            _wasFitted[each.Name] = each.Whole?.IsKept ?? Array.ConvertAll(each.Rows.Times, _ => true);
            records.Add(each with { Rows = each.Whole?.Rows ?? each.Rows, Whole = null });
        }
        return new Dataset([.. records, .. fitted.Choice.Omitted], fitted.Axis, fitted.ColumnMap);
    }

    private Dataset AsFitted(Dataset other)
    {
        (TimeAxis axis, TimeAxis fitted) = (other.Axis, _fit.Data.Axis);
        if (axis.Unit is not null && fitted.Unit is not null && axis.Unit != fitted.Unit)
            throw new OdeFitException($"The new data's times count another unit than the fit's. Set {Setting.TimeUnit} to that.");
        bool HasBlanks(Dataset data) => data.Choice.Steps.Any(step => step.Kind == ChoiceStep.Blank);
        if (HasBlanks(_fit.Data) && !HasBlanks(other))
        {
            _warnings.Add(new FitWarning(WarningCode.DataAssumed,
                $"Blanks were subtracted from the fitted data, but not from this. Name its own with {Setting.Blank}."));
        }
        return new Dataset(other.Experiments, axis, other.MapAfter(_fit.Data)) { Warnings = other.Warnings };
    }

    private double? OfFittedRows() => _problem.Unknowns.Index().Any(each => _inFit[each.Index] < 0
        && each.Item.Group is { } group && (group.Length == 0 || _wasFitted.ContainsKey(group))) ? null : _fit.LogLikelihood;

    /// <summary>A subject's own values stay free, since the marginal likelihood integrates over them.</summary>
    private FitResult FitTheRest(int? threads)
    {
        Unknown Held(Unknown unknown, int i) => _inFit[i] < 0 || _problem.IsIndividual(i) ? unknown
            : unknown with { IsFixed = true, IsChosenByEvidence = false, Guess = _fit.Solution.Point[_inFit[i]] };
        var options = new FitOptions
        {
            Threads = threads,
            Seed = _fit.Origin.Options.Seed,
            RelativeTolerance = _fit.Origin.Options.RelativeTolerance,
            AbsoluteTolerance = _fit.Origin.Options.AbsoluteTolerance,
        };
        options.Validate();
        var origin = new FitOrigin(_fit.Model, _data, options, _problem.With([.. _problem.Unknowns.Select(Held)]));
        using var context = new FitContext(options, null, _cancellation);
        Solution solution = MethodRunner.Solve(origin.Problem, context);
        _cancellation.ThrowIfCancellationRequested();
        return ResultBuilder.Rebuild(origin, solution);
    }

    private IEnumerable<ValidatedSeries> SeriesOf(int index, FitResult run)
    {
        Experiment experiment = _problem.Experiments[index];
        Binding[] Rebind(Binding[] bindings) => Array.ConvertAll(bindings, each => each.IsKnown ? each
            : _inFit[each.Unknown] < 0 ? Binding.Known(run.Solution.Point[each.Unknown]) : Binding.To(_inFit[each.Unknown]));
        Experiment asFitted = experiment with { Protocol = experiment.Protocol.WithBindings(Rebind) };
        bool[]? wasFitted = _wasFitted.GetValueOrDefault(experiment.Name);
        return experiment.Series.Select(series => new ValidatedSeries(
            index, series, Array.ConvertAll(series.Rows, row => wasFitted?[row] != true),
            times => new Predictor(
                _fit.Fitted, new Scenario(_fit.Problem, _problem.System, asFitted, series.Observable), times, (null, null),
                _cancellation).Run()));
    }

    private IEnumerable<(double, double, double, double)> Compare(ValidatedSeries validated, FitResult run)
    {
        (Series series, Experiment experiment) = (validated.Series, _problem.Experiments[validated.Experiment]);
        int[] places = [.. series.TimeIndices.Distinct().Where(place => double.IsFinite(experiment.Times[place]))];
        PredictedBands? bands = places.Length == 0 ? null : validated.Predict(Array.ConvertAll(places, i => experiment.Times[i]));
        _warnings.AddRange(bands?.Warnings.Where(each => each.Code != WarningCode.InputHeld) ?? []);
        double[] values = run.Predictions[validated.Experiment].Values[Array.IndexOf(experiment.Series, series)];
        // A fitted subject's modes in the run have seen the scored rows, and those of the fit have not.
        bool isForecast = _problem.Population is not null && _wasFitted.ContainsKey(experiment.Name);
        // A record that is fitted in segments parts from the one run that gives the bands.
        bool hasBands = run.Solution.Optimum?.Iterate.Nodes is null;
        for (int row = 0; row < series.Count; row++)
        {
            int at = Array.BinarySearch(places, series.TimeIndices[row]);
            double Part(int part) => at < 0 || !hasBands ? double.NaN : bands!.Parts[part][0][at];
            if (validated.IsScored[row] && series.IsUncensored(row))
                yield return (series.Values[row], isForecast ? Part(0) : values[row], Part(3), Part(4));
        }
    }

    private sealed record Identity(int Parameter, string Owner, double Time);
}
