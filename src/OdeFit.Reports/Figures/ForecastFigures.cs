using OdeFit.Api;
using OdeFit.Problems;
using OdeFit.Reports.Drawing;
using OdeFit.Uncertainty.Predicting;

namespace OdeFit.Reports.Figures;

/// <summary>What a fit predicts beyond its data: a forecast, and a validation against what was then measured.</summary>
internal static class ForecastFigures
{
    private const int MaxPanels = 24;

    private static readonly Style Curve = Style.Fitted with { Label = "predicted" };
    private static readonly Style Seen = new(Shape.Dots, Style.Grey, "fitted data");
    private static readonly Style Unseen = new(Shape.Dots, Style.Orange, "validation data");

    /// <param name="fit">What they were made from.</param>
    /// <param name="predictions">Each with the experiment that it is for, if it is for one.</param>
    /// <param name="options">What they were asked for.</param>
    public static Figure Forecast(
        FitResult fit, (string? Experiment, Prediction Prediction)[] predictions, PredictionOptions options)
    {
        bool isAsFitted = options is { Subject: PredictedSubject.Fitted, Inputs: null, Values.Count: 0, Labels.Count: 0 };
        Panel PanelOf(string? name, Prediction prediction, int output)
        {
            string quantity = prediction.Values.Names[output];
            Trajectory[] parts =
                [prediction.Values, prediction.Lower, prediction.Upper, prediction.PredictionLower, prediction.PredictionUpper];
            List<Mark> marks = Marks([.. prediction.Values.Times], part => parts[part].Columns[output], options);
            Experiment experiment = fit.Problem.Experiments[name is null ? 0 : fit.Problem.IndexOfExperiment(name)];
            if (isAsFitted && Array.Find(experiment.Series, each => each.Observable.Name == quantity) is { } series)
                marks.Add(Dots(Style.Measured, experiment, series, _ => true));
            return new Panel(new AxisSpec(Timeline.Label(fit.Data.Axis)), new AxisSpec(quantity), marks)
            {
                Title = string.Join(", ", new[] { name, prediction.Arm }.OfType<string>()) is [_, ..] title ? title : null,
            };
        }
        int all = predictions.Sum(each => each.Prediction.Values.Names.Count);
        return new Figure(
            "forecast", "Forecast",
            (all > MaxPanels ? $"The first {MaxPanels} of {all} curves. " : "") + "The bands are pointwise.",
            [
                .. predictions.SelectMany(each => each.Prediction.Values.Names.Select((_, k) => (each, k))).Take(MaxPanels)
                    .Select(one => PanelOf(one.each.Experiment, one.each.Prediction, one.k)),
            ])
        { IsLarge = true };
    }

    public static Figure Validation(Validation validation)
    {
        FitResult run = validation.Run;
        ValidatedSeries[] scored = [.. validation.Series
            .Where(each => each.IsScored.Contains(true) && run.Problem.Experiments[each.Experiment].Span > 0)];
        Panel PanelOf(ValidatedSeries each)
        {
            (Experiment experiment, string name) = (run.Problem.Experiments[each.Experiment], each.Series.Observable.Name);
            AxisSpec time = Timeline.Axis(run, experiment);
            double[] times = Increments.MeasuredTimes(experiment, [name])
                ?? Timeline.Grid(experiment, Timeline.FiniteCount(experiment), time.IsLog);
            PredictedBands bands = each.Predict(times);
            List<Mark> marks = Marks(times, part => bands.Parts[part][0], new PredictionOptions());
            marks.InsertRange(each.Series.Count > 60 ? marks.Count - 1 : marks.Count,
            [
                Dots(Seen, experiment, each.Series, row => !each.IsScored[row]),
                Dots(Unseen, experiment, each.Series, row => each.IsScored[row]),
            ]);
            return new Panel(time, new AxisSpec(name), marks) { Title = run.Experiments.Count > 1 ? experiment.Name : null };
        }
        var figure = new Figure(
            "validation", "Validation",
            "About 19 in 20 of the validation data should lie in the prediction band."
                + (scored.Length > MaxPanels ? $" The first {MaxPanels} of {scored.Length} series are shown." : ""),
            [.. scored.Take(MaxPanels).Select(PanelOf)])
        { IsLarge = true };
        return run.Problem.Experiments is [var only] && figure.Panels is [var first, ..] and { Count: <= 4 }
            && InputPanels.Of(run.Problem, only, first.X, only.Protocol.Start + only.Span).ToArray() is [_, ..] inputs
            ? InputPanels.Stack(figure, inputs)
            : figure;
    }

    private static List<Mark> Marks(double[] times, Func<int, double[]> part, PredictionOptions options)
    {
        (bool isSpread, bool isDrawn) = (options.Subject == PredictedSubject.New, options.Posterior is not null);
        Style inner = isDrawn ? Style.Credible : Style.Confidence;
        return
        [
            Thinning.Band(
                isSpread ? Style.Scatter with { Label = "95% of measurements" } : Style.Scatter, times, part(3), part(4)),
            Thinning.Band(isSpread ? inner with { Label = "95% of subjects" } : inner, times, part(1), part(2)),
            Thinning.Line(isSpread || isDrawn ? Curve with { Label = "median" } : Curve, times, part(0)),
        ];
    }

    private static Mark Dots(Style style, Experiment experiment, Series series, Func<int, bool> isShown)
    {
        int[] rows = [.. Enumerable.Range(0, series.Count)
            .Where(row => isShown(row) && series.IsUncensored(row))];
        return Thinning.Dots(
            style, Array.ConvertAll(rows, row => experiment.Times[series.TimeIndices[row]]),
            Array.ConvertAll(rows, row => series.Values[row]));
    }
}
