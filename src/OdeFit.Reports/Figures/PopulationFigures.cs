using OdeFit.Reports.Drawing;
using OdeFit.Uncertainty.Populations;

namespace OdeFit.Reports.Figures;

/// <summary>A population's goodness of fit: the measurements against both predictions, and the weighted residuals.</summary>
internal sealed class PopulationFigures(FitResult fit, SeriesView[] series, PopulationResiduals residuals)
{
    private const int MaxObservables = 6, LeastInBin = 20;
    private const string OfPopulation = "population prediction";

    private static readonly Style Points = new(Shape.Dots, Style.Ink);

    private readonly SeriesView[][] _shown =
        [.. series.GroupBy(view => view.Name).Take(MaxObservables).Select(views => views.ToArray())];

    private string Notes =>
        (_shown.Any(views => views.Any(view => view.Series.UncensoredCount < view.Series.Count))
            ? " Censored values are left out, so those near a limit lie to one side."
            : "")
        + (_shown.Length < fit.Observables.Count
            ? $" The first {_shown.Length} of {fit.Observables.Count} observables are shown." : "")
        + (_shown.Any(views => views.Sum(view => view.Series.Count) > Thinning.MaxDots)
            ? " Dense data is thinned, keeping the extremes."
            : "");

    /// <summary>The mean of y in bins of x, which has all the points however they are thinned.</summary>
    public static Mark Trend(double[] x, double[] y, int leastInBin)
    {
        List<int[]> bins = Bins.Of([.. x.Zip(y, (across, up) => double.IsFinite(up) ? across : double.NaN)], leastInBin);
        return new Mark(
            Style.Trend, [.. bins.Select(bin => bin.Average(i => x[i]))],
            [.. bins.Select(bin => bins.Count < 2 ? double.NaN : bin.Average(i => y[i]))]);
    }

    public Figure Agreement() => new(
        "agreement", "Measured against predicted",
        "The population's prediction uses the typical values, with each subject's doses and covariates. The individual one uses "
            + "the subject's own values, and flatters the model where a subject has few measurements." + Notes,
        [
            .. _shown.SelectMany(views => new[]
            {
                AgreementPanel(views, OfPopulation, Typical), AgreementPanel(views, "individual prediction", view => view.Fitted),
            }),
        ]);

    public Figure Residuals()
    {
        double[][][] weighted = residuals.Weighted();
        Panel PanelOf(SeriesView[] views, AxisSpec across, Func<SeriesView, double[]> part)
        {
            (double[] x, double[] y) =
                ([.. views.SelectMany(part)], [.. views.SelectMany(view => weighted[view.ExperimentIndex][view.Index])]);
            return new Panel(across, new AxisSpec("CWRES"),
            [
                Mark.Level(Style.Guide, 0), Mark.Level(Style.DashedGuide, -1.96), Mark.Level(Style.DashedGuide, 1.96),
                Thinning.Dots(Points, x, y), Trend(x, y, LeastInBin),
            ])
            { Title = views[0].Name };
        }
        return new Figure(
            "residuals", "Conditional weighted residuals",
            "Measured minus predicted, in units of the spread between subjects and the noise together, with the model "
                + "made linear about each subject's own values. Under normal noise they stay between the dashed lines 19 times "
                + "in 20. A trend means that the model misses something." + Notes,
            [
                .. _shown.SelectMany(views => new[]
                {
                    PanelOf(views, Timeline.Axis(fit, views[0].Experiment), view => view.Times),
                    PanelOf(views, new AxisSpec(OfPopulation, IsLog(views)), Typical),
                }),
            ]);
    }

    private static bool IsLog(SeriesView[] views) => views[0].Series.Noise.IsOfLogarithm
        && views.Max(view => view.Series.Values.Max()) > 20 * views.Min(view => view.Series.Values.Min());

    private double[] Typical(SeriesView view) => residuals.Typical[view.ExperimentIndex].Values[view.Index];

    private Panel AgreementPanel(SeriesView[] views, string label, Func<SeriesView, double[]> predicted)
    {
        static IEnumerable<double> Seen(SeriesView view, double[] values) =>
            values.Where((_, row) => view.Series.IsUncensored(row));
        double[] All(Func<SeriesView, double[]> part) => [.. views.SelectMany(view => Seen(view, part(view)))];
        (double[] measured, bool isLog) = (All(view => view.Series.Values), IsLog(views));
        // Both panels have the same axes, so that their scatter can be compared.
        double[] shown = [.. measured.Concat(All(Typical)).Concat(All(view => view.Fitted))
            .Where(value => double.IsFinite(value) && (value > 0 || !isLog)).DefaultIfEmpty(1)];
        double[] ends = [shown.Min(), shown.Max()];
        return new Panel(new AxisSpec(label, isLog), new AxisSpec("measured", isLog),
            [new Mark(Style.Guide, ends, ends), Thinning.Dots(Points, All(predicted), measured)])
        { Title = views[0].Name };
    }
}
