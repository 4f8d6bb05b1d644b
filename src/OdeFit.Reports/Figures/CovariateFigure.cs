using MathNet.Numerics.Statistics;
using OdeFit.Diagnostics;
using OdeFit.Numerics;
using OdeFit.Problems;
using OdeFit.Reports.Drawing;
using static System.FormattableString;

namespace OdeFit.Reports.Figures;

/// <summary>Each random effect against each covariate.</summary>
internal static class CovariateFigure
{
    private const int MaxPanels = 24, LeastInBin = 10;

    // Above this, the subjects' effects are mostly the population's, and can hide a relation or make one up.
    private const double HighShrinkage = 0.3;

    private static readonly Style Subjects = new(Shape.Dots, Style.Ink, "a subject");

    public static Figure Of(FitResult fit)
    {
        (Population population, string[] names) = (fit.Problem.Population!, [.. fit.RandomEffects.Keys]);
        double[][] deviates =
            [.. Enumerable.Range(0, population.Subjects).Select(s => population.Deviates(s, fit.Solution.Point))];
        Pair[] all =
        [
            .. from covariate in Covariate.Of(fit)
               from effect in Enumerable.Range(0, names.Length)
               select new Pair(covariate, names[effect], Array.ConvertAll(deviates, eta => eta[effect])),
        ];
        string[] shrunk = [.. fit.RandomEffects.Where(each => each.Value.Shrinkage > HighShrinkage).Select(each => each.Key)];
        return new Figure(
            "covariates", "Effects against covariates",
            "Each subject's effect η against the columns that are constant within subjects. A trend is one that the model does "
                + "not yet explain."
                + (shrunk.Length > 0 ? $" Shrinkage is over 30% for {Spelling.List(shrunk)}, which can hide a trend." : "")
                + (all.Length > MaxPanels ? $" Of {all.Length} pairs, the {MaxPanels} most closely related are shown." : "")
                + (population.Subjects > Thinning.MaxDots ? " The subjects are thinned, keeping the extremes." : ""),
            [.. all.Intersect(all.OrderByDescending(pair => Math.Abs(pair.Correlation)).Take(MaxPanels)).Select(PanelOf)]);
    }

    private static Panel PanelOf(Pair pair)
    {
        (string name, double[] x, string[] levels) = pair.Covariate;
        (var up, Mark zero) = (new AxisSpec($"η of {pair.Effect}"), Mark.Level(Style.Guide, 0));
        if (levels.Length == 0)
        {
            Mark trend = PopulationFigures.Trend(x, pair.Eta, Math.Max(LeastInBin, x.Length / 6));
            double r = Math.Round(pair.Correlation, 2) + 0.0;
            return new Panel(new AxisSpec(name), up, [zero, Thinning.Dots(Subjects, x, pair.Eta), trend])
            {
                Title = double.IsFinite(r) ? Invariant($"r = {r:F2}").Replace('-', '−') : "",
            };
        }
        var random = new RandomStream(1);
        return new Panel(new AxisSpec(name) { Levels = levels, Includes = [-0.5, levels.Length - 0.5] }, up,
        [
            zero, Thinning.Dots(Subjects, Array.ConvertAll(x, place => place + random.Uniform(-0.18, 0.18)), pair.Eta),
            .. pair.Means().Select((mean, level) => new Mark(Style.Trend, [level - 0.3, level + 0.3], [mean, mean])),
        ])
        { Title = "" };
    }

    private sealed record Pair(Covariate Covariate, string Effect, double[] Eta)
    {
        /// <summary>Pearson's: with the covariate, or with the mean of each subject's level.</summary>
        public double Correlation
        {
            get
            {
                (int[] known, double[] means) =
                    ([.. Enumerable.Range(0, Eta.Length).Where(i => double.IsFinite(Covariate.Values[i]))], Means());
                return MathNet.Numerics.Statistics.Correlation.Pearson(
                    known.Select(i => means.Length == 0 ? Covariate.Values[i] : means[(int)Covariate.Values[i]]),
                    known.Select(i => Eta[i]));
            }
        }

        public double[] Means() =>
            [.. Covariate.Levels.Select((_, level) => Eta.Where((_, i) => Covariate.Values[i] == level).Mean())];
    }
}
