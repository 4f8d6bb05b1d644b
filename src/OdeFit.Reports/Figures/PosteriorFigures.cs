using MathNet.Numerics.Statistics;
using OdeFit.Reports.Drawing;
using OdeFit.Uncertainty.Sampling;

namespace OdeFit.Reports.Figures;

/// <summary>A posterior's predictive check, densities, traces and pairs.</summary>
internal sealed class PosteriorFigures(FitResult fit, PosteriorResult posterior)
{
    private const int MaxDensities = 48, MaxTraces = 12, MaxPairs = 9, MaxPaired = 30;
    private const int TraceCorners = 250, PairDots = 800, Bins = 80;

    private static readonly Style Density = new(Shape.Line, Style.Blue, "posterior");
    private static readonly Style Interval = Style.Confidence with { Label = "95% credible interval" };
    private static readonly Style Estimated = new(Shape.Dots, Style.Orange, "the fit's estimate");
    private static readonly Style Drawn = new(Shape.Dots, Style.Blue, "draws");
    private static readonly Style Diverged = new(Shape.Dots, Style.Orange, "divergent");

    private readonly KeyValuePair<string, PosteriorEstimate>[] _varying =
        [.. posterior.Parameters.Concat(posterior.Derived).Where(each => each.Value.StandardDeviation > 0)];

    public Figure[] All() => [Check(), Densities(), Traces(), Pairs()];

    /// <summary>
    /// A binned kernel estimate at <see cref="Bins"/> + 1 even steps, reflected at the ends so that a bound stays sharp.
    /// </summary>
    private static double[] Smoothed(double[] sorted, double low, double high)
    {
        (double width, double[] counts) = ((high - low) / Bins, new double[Bins]);
        foreach (double value in sorted.Where(each => each >= low && each <= high))
            counts[Math.Min(Bins - 1, (int)((value - low) / width))]++;
        // Silverman's rule, in bins. The deviation is judged by the densest quarter, which separate modes do not widen.
        double spread = sorted.Skip(sorted.Length / 4).Zip(sorted, (to, from) => to - from).Min() / 0.637;
        double reach = Math.Clamp(spread * Math.Pow(sorted.Length, -0.2) / width, 0.5, 6);
        double Kernel(double distance) =>
            Math.Abs(distance) > 5 * reach ? 0 : Math.Exp(-distance * distance / (2 * reach * reach));
        double[] heights = new double[Bins + 1];
        for (int edge = 0; edge <= Bins; edge++)
        {
            for (int bin = 0; bin < Bins; bin++)
            {
                double middle = bin + 0.5;
                heights[edge] += counts[bin]
                    * (Kernel(edge - middle) + Kernel(edge + middle) + Kernel((2 * Bins) - edge - middle));
            }
        }
        return Array.ConvertAll(heights, height => height / (sorted.Length * width * reach * Math.Sqrt(2 * Math.PI)));
    }

    private static string Shown(int shown, int all, string which) => all > shown ? $" Of {all}, {which} are shown." : "";

    private AxisSpec AxisOf(string name) => new(
        fit.Problem.LabelOf(name),
        (posterior.Parameters.GetValueOrDefault(name) ?? posterior.Derived[name]) is { Lower: > 0 } estimate
            && estimate.Upper > 10 * estimate.Lower && estimate.Median < estimate.Upper / 5);

    private double[] OnAxis(string name) => AxisOf(name).IsLog ? [.. posterior.Draws[name].Select(each => Math.Log(each))]
        : [.. posterior.Draws[name]];

    private Figure Check()
    {
        CheckedSeries[] series = PosteriorCheck.Of(fit.Fitted, posterior);
        bool[] hits = [.. series.SelectMany(each => each.Hits)];
        Panel PanelOf(CheckedSeries each)
        {
            double[] times = Array.ConvertAll(each.Rows, row => each.Experiment.Times[each.Series.TimeIndices[row]]);
            double[] seen = Array.ConvertAll(
                each.Rows, row => each.Series.IsUncensored(row) ? each.Series.Values[row] : double.NaN);
            bool isLog = each.Series.Noise.IsOfLogarithm && each.Series.Values.Max() > 100 * each.Series.Values.Min();
            // A band at one time alone would not be seen.
            IEnumerable<Mark> model = times[0] == times[^1]
                ? [new Mark(Density with { Label = null }, [times[0], times[0]], [each.Replicates[0][0], each.Replicates[2][0]])]
                :
                [
                    Mark.Band(Style.Scatter, times, each.Replicates[0], each.Replicates[2]),
                    Mark.Band(Style.Credible, times, each.Curve[0], each.Curve[2]),
                    new Mark(Density with { Label = "median" }, times, each.Curve[1]),
                ];
            return new Panel(
                Timeline.Axis(fit, each.Experiment), new AxisSpec(each.Series.Observable.Name, isLog),
                [.. model, new Mark(Style.Measured, times, seen)])
            {
                Title = fit.Experiments.Count > 1 ? each.Experiment.Name : null,
            };
        }
        return new Figure(
            "posterior-check", "Posterior predictive check",
            "The data simulated again from the draws, at its own times. If the model is right, about 95% of the measurements "
            + $"lie in the prediction band, and {hits.Count(hit => hit)} of these {hits.Length} do."
            + Shown(series.Length, fit.Problem.Experiments.Sum(each => each.Series.Length), $"the first {series.Length} series"),
            [.. series.Where(each => double.IsFinite(each.Experiment.Times[each.Series.TimeIndices[0]])).Select(PanelOf)]);
    }

    private Figure Densities()
    {
        Dictionary<string, double> estimates = fit.Problem.Unknowns
            .Select((unknown, i) => (DrawColumns.NameOf(unknown), fit.Solution.Point[i]))
            .Concat(fit.Quantities.Select(each => (each.Key, each.Estimate.Value))).DistinctBy(each => each.Item1).ToDictionary();
        Panel PanelOf(KeyValuePair<string, PosteriorEstimate> each)
        {
            (AxisSpec across, double[] sorted) = (AxisOf(each.Key), Array.FindAll(OnAxis(each.Key), double.IsFinite));
            Array.Sort(sorted);
            (double low, double high) = (sorted[sorted.Length / 1000], sorted[^(1 + (sorted.Length / 1000))]);
            (low, high) = low < high ? (low, high) : (sorted[0], sorted[^1]);
            double[] y = Smoothed(sorted, low, high);
            double[] x =
                [.. y.Select((_, edge) => low + ((high - low) * edge / Bins)).Select(at => across.IsLog ? Math.Exp(at) : at)];
            double[] inside =
                [.. y.Select((height, edge) => x[edge] >= each.Value.Lower && x[edge] <= each.Value.Upper ? height : double.NaN)];
            return new Panel(across, new AxisSpec(across.IsLog ? "density of the logarithm" : "density") { Includes = [0] },
            [
                Mark.Band(Interval, x, new double[x.Length], inside), new Mark(Density, x, y),
                new Mark(Estimated, [estimates.GetValueOrDefault(each.Key, double.NaN)], [0]) { MayOverflow = true },
            ]);
        }
        return new Figure(
            "densities", "Posterior densities",
            "Each value by itself, with all others averaged over."
                + Shown(MaxDensities, _varying.Length, $"the first {MaxDensities}"),
            [.. _varying.Take(MaxDensities).Select(PanelOf)]);
    }

    private Figure Traces()
    {
        (int length, int chains) = (posterior.Count / posterior.Chains, Math.Min(posterior.Chains, Style.Palette.Count));
        double[] numbers = [.. Enumerable.Range(1, length).Select(number => (double)number)];
        Mark Line(string name, int chain) => Thinning.Orbit(
            Style.OfGroup(chain, $"chain {chain + 1}") with { Width = 0.6 }, numbers,
            [.. posterior.Draws[name].Skip(chain * length).Take(length)], TraceCorners);
        Panel PanelOf(string name) => new(
            new AxisSpec("draw") { IsWhole = true }, AxisOf(name),
            [.. Enumerable.Range(0, chains).Select(chain => Line(name, chain))]);
        IEnumerable<string> names = _varying.Select(each => each.Key)
            .Intersect(_varying.OrderByDescending(each => each.Value.RHat).Take(MaxTraces).Select(each => each.Key));
        return new Figure(
            "traces", "Traces",
            "The chains should overlap, with no drift and no flat stretch."
            + Shown(MaxTraces, _varying.Length, $"the {MaxTraces} with the highest R-hat")
            + (chains < posterior.Chains ? $" Only the first {chains} chains are drawn." : ""),
            [.. names.Select(PanelOf)]);
    }

    private Figure Pairs()
    {
        string[] names = [.. _varying.Select(each => each.Key).Where(posterior.Parameters.ContainsKey).Take(MaxPaired)];
        double[][] values = Array.ConvertAll(names, OnAxis);
        (int A, int B, double Correlation)[] pairs =
            [.. names.SelectMany(
                (_, b) => Enumerable.Range(0, b).Select(a => (a, b, Correlation.Pearson(values[a], values[b]))))];
        int[] divergent =
            [.. Enumerable.Range(0, posterior.Count).Where(draw => posterior.Run.Divergent[draw] != 0).Take(PairDots)];
        Panel PanelOf((int A, int B, double Correlation) pair)
        {
            (double[] x, double[] y) = ([.. posterior.Draws[names[pair.A]]], [.. posterior.Draws[names[pair.B]]]);
            return new Panel(AxisOf(names[pair.A]), AxisOf(names[pair.B]),
            [
                Thinning.Orbit(Drawn, x, y, PairDots),
                new Mark(Diverged, Array.ConvertAll(divergent, draw => x[draw]), Array.ConvertAll(divergent, draw => y[draw])),
            ]);
        }
        return new Figure(
            "pairs", "Pairs",
            "Draws of two parameters together. A thin cloud means that the data tells the two apart poorly."
            + Shown(MaxPairs, pairs.Length, $"the {MaxPairs} most correlated pairs"),
            [.. pairs.OrderByDescending(pair => Math.Abs(pair.Correlation)).Take(MaxPairs).Select(PanelOf)]);
    }
}
