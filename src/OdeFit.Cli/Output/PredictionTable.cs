using OdeFit.Diagnostics;
using OdeFit.Formats.Text;

namespace OdeFit.Cli.Output;

/// <summary>Predictions as one table. It has a column for the experiment and for the arm where they are named.</summary>
internal sealed class PredictionTable(TableWriter csv, (string? Experiment, Prediction Prediction)[] runs)
{
    private string[] Keys => [.. new[] { (runs[0].Experiment, "experiment"), (runs[0].Prediction.Arm, "arm") }
        .Where(each => each.Item1 is not null).Select(each => each.Item2)];

    public void WriteCurves(Predicate<string> isMeasured)
    {
        (string Suffix, Func<Prediction, Trajectory> Part)[] parts =
        [
            ("", each => each.Values), ("_lower", each => each.Lower), ("_upper", each => each.Upper),
            ("_prediction_lower", each => each.PredictionLower), ("_prediction_upper", each => each.PredictionUpper),
        ];
        var columns = runs[0].Prediction.Values.Names.SelectMany((name, output) => parts.Take(isMeasured(name) ? 5 : 3)
            .Select(part => (Header: name + part.Suffix, part.Part, Output: output))).ToList();
        Texts(["t", .. Keys, .. columns.Select(column => column.Header)]);
        csv.EndRow();
        foreach ((string? experiment, Prediction prediction) in runs)
        {
            foreach ((int row, double time) in prediction.Values.Times.Index())
            {
                csv.Number(time);
                Texts(experiment, prediction.Arm);
                columns.ForEach(column => csv.Number(column.Part(prediction).Columns[column.Output][row]));
                csv.EndRow();
            }
        }
    }

    public void WriteDerived()
    {
        Texts([.. Keys, "name", "value", "stderr", "lower", "upper"]);
        csv.EndRow();
        foreach ((string? experiment, Prediction prediction) in runs)
        {
            foreach ((string name, Estimate estimate) in prediction.Derived)
            {
                Texts(experiment, prediction.Arm, name);
                foreach (double? number in (double?[])[estimate.Value, estimate.StandardError, estimate.Lower, estimate.Upper])
                    csv.Number(number ?? double.NaN);
                csv.EndRow();
            }
        }
    }

    /// <summary>Each once, and with its arms if it is not of them all.</summary>
    public IEnumerable<FitWarning> Warnings()
    {
        int count = runs.DistinctBy(run => run.Prediction.Arm).Count();
        return runs.SelectMany(run => run.Prediction.Warnings, (run, warning) => (Warning: warning, run.Prediction.Arm))
            .Distinct().GroupBy(each => each.Warning, each => each.Arm!).Select(arms =>
                arms.Count() == count ? arms.Key : new(arms.Key.Code, $"In {Spelling.List(arms)}: {arms.Key.Message}"));
    }

    private void Texts(params string?[] cells)
    {
        foreach (string cell in cells.OfType<string>())
            csv.Text(cell);
    }
}
