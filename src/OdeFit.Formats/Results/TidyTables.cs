using OdeFit.Api;
using OdeFit.Data;
using OdeFit.Formats.Results.Files;
using OdeFit.Formats.Text;
using OdeFit.Inference;
using OdeFit.Models;
using OdeFit.Problems;
using OdeFit.Problems.Binders;

namespace OdeFit.Formats.Results;

/// <summary>A fit as tables with one thing to a row, for a spreadsheet, R or pandas.</summary>
internal static class TidyTables
{
    public const string ParametersName = "parameters.csv", ResidualsName = "residuals.csv", CovarianceName = "covariance.csv";

    // The square grows too fast for more. Beyond this it has only what the experiments share.
    private const int MaxInCovariance = 1000;

    /// <summary>A user's own file of such a name stays, since a folder may have had it before OdeFit wrote these.</summary>
    public static IEnumerable<OutputFile> Of(FitResult fit) => new[]
    {
        OutputFile.Table(ParametersName, csv => WriteParameters(csv, fit)),
        OutputFile.Table(ResidualsName, csv => WriteResiduals(csv, fit)),
        OutputFile.Table(CovarianceName, csv => WriteCovariance(csv, fit)),
    }[..(fit.Covariance is null ? 2 : 3)].Select(file => file with { GivesWay = true });

    private static string NameOf(Unknown unknown) =>
        unknown.Role == ParameterRole.NoiseScale ? $"noise({unknown.Name})" : (unknown with { Group = null }).Label;

    public static void WriteParameters(TableWriter csv, FitResult fit)
    {
        void Write(string name, string? experiment, Estimate estimate)
        {
            csv.Text(name);
            csv.Text(experiment ?? "");
            EndRow(csv, estimate);
        }
        csv.Row("name", "experiment", "value", "stderr", "lower", "upper");
        var estimates = new EstimateBuilder(fit.Problem, fit.Solution, fit.Covariance);
        foreach ((int i, Unknown unknown) in fit.Problem.Unknowns.Index().GroupBy(each => (each.Item.Name, each.Item.Role))
            .SelectMany(alike => alike).OrderBy(each => each.Item.Group is not null))
        {
            if (unknown.Role != ParameterRole.NoiseScale || !double.IsNaN(fit.Solution.Point[i]))
                Write(NameOf(unknown), unknown.Group == "" ? fit.Experiments[0].Name : unknown.Group, estimates.Of(i));
        }
        foreach ((string name, Estimate estimate) in fit.Derived)
            Write(name, null, estimate);
        foreach (ExperimentResult experiment in fit.Experiments)
        {
            foreach ((string name, Estimate estimate) in experiment.Derived)
                Write(name, experiment.Name, estimate);
        }
    }

    /// <summary>Estimates under the names that the terminal shows.</summary>
    public static void WriteShown(TableWriter csv, IEnumerable<(string Name, Estimate Estimate)> estimates)
    {
        csv.Row("name", "value", "stderr", "lower", "upper");
        foreach ((string name, Estimate estimate) in estimates)
        {
            csv.Text(name);
            EndRow(csv, estimate);
        }
    }

    private static void EndRow(TableWriter csv, Estimate estimate)
    {
        Array.ForEach([estimate.Value, estimate.StandardError, estimate.Lower, estimate.Upper], csv.Finite);
        csv.EndRow();
    }

    public static void WriteCovariance(TableWriter csv, FitResult fit)
    {
        (Problem problem, Covariance covariance) = (fit.Problem, fit.Covariance!);
        int[] unknowns = [.. Enumerable.Range(0, problem.Unknowns.Count)
            .Where(i => covariance.Statuses[i] == EstimateStatus.Estimated && !problem.IsIndividual(i))];
        if (unknowns.Length > MaxInCovariance)
            unknowns = Array.FindAll(unknowns, i => problem.Unknowns[i].Group is null or "");
        string[] names = Array.ConvertAll(unknowns, i =>
            NameOf(problem.Unknowns[i]) + (problem.Unknowns[i].Group is [_, ..] group ? $"@{group}" : ""));
        csv.Row(["name", .. names]);
        foreach ((int row, string name) in unknowns.Zip(names))
        {
            csv.Text(name);
            Array.ForEach(unknowns, column => csv.Finite(covariance[Math.Max(row, column), Math.Min(row, column)]));
            csv.EndRow();
        }
    }

    public static void WriteResiduals(TableWriter csv, FitResult fit)
    {
        (Problem problem, var matcher) = (fit.Problem, new ColumnMatcher(fit.Problem.System, fit.Data.ColumnMap));
        Dictionary<string, DataExperiment> tables =
            ReplicateColumns.Stack(problem.System, fit.Data.Experiments, fit.Data.ColumnMap, []).ToDictionary(each => each.Name);
        DataExperiment?[] data = [.. problem.Experiments.Select(each => tables.GetValueOrDefault(each.Name))];
        var covariates = Array.ConvertAll(data, each => (each is null ? [] : Covariates.Of(each, matcher))
            .DistinctBy(one => one.Column.Name).ToDictionary(one => one.Column.Name));
        double[][][] standardized = [.. problem.Experiments.Select((each, e) => each.Series
            .Select((_, s) => fit.Solution.Optimum is null ? [] : fit.Predictions[e].StandardResiduals(s)).ToArray())];
        bool hasLimits = problem.Experiments.Any(each => each.Series.Any(series => series.Censoring is not null));
        string[] headers = [.. covariates.SelectMany(each => each.Keys).Distinct()];
        string[] own = ["experiment", "t", "observable", "measured", "fitted", "residual", "standardized"];
        string[] last = hasLimits ? ["censored"] : [];
        csv.Row([.. own, .. CsvWriter.Apart(headers, [.. own, .. last]), .. last]);
        foreach ((int e, int s, int k) in InTheDataOrder(problem, data))
        {
            (Experiment experiment, Series series) = (problem.Experiments[e], problem.Experiments[e].Series[s]);
            (double fitted, Censoring side) = (fit.Predictions[e].Values[s][k], series.Censoring?[k] ?? Censoring.None);
            csv.Text(experiment.Name);
            csv.Number(experiment.Times[series.TimeIndices[k]]);
            csv.Text(series.Observable.Name);
            csv.Number(series.Values[k]);
            csv.Finite(fitted);
            csv.Finite(side == Censoring.None ? series.Values[k] - fitted : null);
            csv.Finite(standardized[e][s] is [_, ..] all ? all[k] : null);
            foreach (string header in headers)
            {
                (Column? column, bool isByRow) = covariates[e].GetValueOrDefault(header);
                string? text = isByRow ? column?.Text(series.Rows[k]) : column?.OnlyText();
                if (text is null || column!.Labels is not null)
                    csv.Text(text ?? "");
                else
                    csv.Number(isByRow ? column.Values[series.Rows[k]] : column.Values.First(value => !double.IsNaN(value)));
            }
            if (hasLimits)
                csv.Text(side == Censoring.None ? "" : side == Censoring.Below ? "below" : "above");
            csv.EndRow();
        }
    }

    /// <summary>By file and line. The measurements of one line follow the experiments, and then the model.</summary>
    private static IEnumerable<(int Experiment, int Series, int Row)> InTheDataOrder(Problem problem, DataExperiment?[] data) =>
        from file in data.Index().GroupBy(each => each.Item?.Rows.Lines is null ? $"{each.Index}" : each.Item.Rows.Source)
        from measurement in
            from experiment in file
            from series in problem.Experiments[experiment.Index].Series.Index()
            from row in Enumerable.Range(0, series.Item.Count)
            orderby experiment.Item is null ? 0 : experiment.Item.Rows.Lines?[series.Item.Rows[row]] ?? series.Item.Rows[row]
            select (experiment.Index, series.Index, row)
        select measurement;
}
