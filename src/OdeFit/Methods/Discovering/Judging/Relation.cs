using OdeFit.Methods.Discovering.Fitting;
using OdeFit.Methods.Discovering.Setup;
using OdeFit.Numerics;
using static System.FormattableString;

namespace OdeFit.Methods.Discovering.Judging;

/// <summary>
/// Looks for a sum of the library's terms that is constant over all the data, as a conserved total is, or x² + y² on a cycle. Any
/// multiple of it could be added to any equation. Taubin's method finds the surface g = 0 nearest the fitted states: the least
/// Σg² / Σ|∇g|², with the gradient in units of the noise.
/// </summary>
internal sealed class Relation
{
    private const int Iterations = 40, MaxShown = 6, MaxTerms = 400;

    // A long enough polynomial follows any few curves. Adding it to an equation would make no plausible rival.
    private const int MaxNonlinearTerms = 10, MaxToShorten = 120;

    // Each term is taken to be uncertain by this share of its variance, so that one without any state has a gradient too.
    private const double LeastVariance = 1e-10;

    private readonly TermSpace _space;
    private readonly int _samples;
    private readonly double[] _means;
    private readonly double[][] _values;
    private readonly double[]?[][] _gradients;
    private readonly double _limit;

    private Relation(TermSpace space, TermFit fit)
    {
        (TermKernels kernels, NodeGrid grid) = (space.Kernels, space.Grid);
        int[] sampled =
            [.. Enumerable.Range(0, grid.Count).Where(node => grid.FirstMeasurement[node + 1] > grid.FirstMeasurement[node])];
        double[][] table = new RungeKuttaTile(space).Tabulate(fit);
        (_space, _samples, _means) = (space, sampled.Length, new double[space.Terms.Length]);
        (_values, _gradients) = (new double[_means.Length][], new double[_means.Length][][]);
        for (int term = 0; term < _means.Length; term++)
        {
            double[] row = table[kernels.TermRow(term)];
            double mean = _means[term] = sampled.Average(node => row[node]);
            (_values[term], _gradients[term]) =
                (Array.ConvertAll(sampled, node => row[node] - mean), new double[space.StateCount][]);
            for (int p = kernels.FirstPartialOf[term]; p < kernels.FirstPartialOf[term + 1]; p++)
            {
                (int state, double[] partial) = (kernels.TermPartials[p].By.Index, table[kernels.TermPartialRow(p)]);
                double noise = Array.IndexOf(kernels.DirectStates, state) is >= 0 and var channel
                    ? Math.Sqrt(fit.Variances[channel])
                    : space.Data.Noises[state];
                _gradients[term][state] = Array.ConvertAll(sampled, node => noise * partial[node]);
            }
        }
        // Were the true states on the surface, the fitted ones would leave it by about a χ² in what was fitted.
        double freedom = fit.Support.Count + space.Known.Count + space.Data.Problem.Experiments.Count;
        _limit = freedom + (3 * Math.Sqrt(2 * freedom));
    }

    /// <summary>The relation of the lowest degree, in words; null if there is none.</summary>
    public static string? Find(TermSpace space, TermFit fit)
    {
        var relation = new Relation(space, fit);
        for (int level = 1; level <= space.Terms.Max(term => term.Level); level++)
        {
            int[] terms = [.. Enumerable.Range(0, space.Terms.Length)
                .Where(term => space.Terms[term].Level <= level && relation.Squares(term) is > 0 and < double.PositiveInfinity
                    && space.Terms[term].Name != Term.Constant)];
            if (terms.Length is > 0 and <= MaxTerms && relation.Nearest(terms) is { } weights)
            {
                (terms, weights) = relation.Shortest(terms, weights);
                return level == 1 || terms.Length <= MaxNonlinearTerms ? relation.Describe(terms, weights) : null;
            }
        }
        return null;
    }

    private double Squares(int term) => Dense.Dot(_values[term], _values[term]);

    /// <summary>The weights of the terms in g, by inverse iteration; null if the states leave that surface.</summary>
    private double[]? Nearest(int[] terms)
    {
        int n = terms.Length;
        double[] values = new double[n * n], gradients = new double[n * n];
        for (int i = 0; i < n; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                double sum = 0;
                for (int state = 0; state < _space.StateCount; state++)
                    sum += _gradients[terms[i]][state] is { } a && _gradients[terms[j]][state] is { } b ? Dense.Dot(a, b) : 0;
                (values[(i * n) + j], gradients[(i * n) + j], gradients[(j * n) + i]) =
                    (Dense.Dot(_values[terms[i]], _values[terms[j]]), sum, sum);
            }
            gradients[(i * n) + i] += LeastVariance * values[(i * n) + i];
            values[(i * n) + i] *= 1 + 1e-13;
        }
        double[] weights = [.. terms.Select((term, i) => (1 + Math.Sin(i + 1)) / Math.Sqrt(Squares(term)))];
        if (!Cholesky.Factor(values, n))
            return null;
        for (int iteration = 0; iteration < Iterations; iteration++)
        {
            double[] pulled = Dense.Times(gradients, weights);
            double length = Math.Sqrt(Dense.Dot(pulled, weights));
            Cholesky.Solve(values, n, pulled);
            weights = Array.ConvertAll(pulled, weight => weight / length);
        }
        return Distance(terms, weights) < _limit ? weights : null;
    }

    /// <summary>Sampson's: the sum over the samples of g²/|∇g|².</summary>
    private double Distance(int[] terms, double[] weights)
    {
        double[] g = new double[_samples], slope = new double[_samples], slopes = new double[_samples];
        double least = 0, distance = 0;
        for (int i = 0; i < terms.Length; i++)
        {
            Dense.AddScaled(weights[i], _values[terms[i]], g);
            least += LeastVariance * weights[i] * weights[i] * Squares(terms[i]) / _samples;
        }
        for (int state = 0; state < _space.StateCount; state++)
        {
            Array.Clear(slope);
            for (int i = 0; i < terms.Length; i++)
                Dense.AddScaled(weights[i], _gradients[terms[i]][state] ?? [], slope);
            for (int k = 0; k < _samples; k++)
                slopes[k] += slope[k] * slope[k];
        }
        for (int k = 0; k < _samples; k++)
            distance += g[k] * g[k] / (slopes[k] + least);
        return distance;
    }

    /// <summary>Drops the smallest term for as long as the rest still hold a relation.</summary>
    private (int[] Terms, double[] Weights) Shortest(int[] terms, double[] weights)
    {
        double Size(int i) => Math.Abs(weights[i]) * Math.Sqrt(Squares(terms[i]));
        while (terms.Length is > 1 and <= MaxToShorten)
        {
            int smallest = terms[Enumerable.Range(0, terms.Length).MinBy(Size)];
            int[] rest = Array.FindAll(terms, term => term != smallest);
            if (Nearest(rest) is not { } shorter)
                break;
            (terms, weights) = (rest, shorter);
        }
        return (terms, weights);
    }

    private string Describe(int[] terms, double[] weights)
    {
        if (terms.Length > MaxShown)
            return $"a sum of {terms.Length} of the library's terms is constant";
        double total = terms.Select((term, i) => weights[i] * _means[term]).Sum() / weights[0];
        return Invariant($"{string.Concat(terms.Select(Part))} stays at about {total:g4}");

        string Part(int place, int i)
        {
            (Term term, string size) = (_space.Terms[place], Invariant($"{Math.Abs(weights[i] / weights[0]):g2}"));
            return (i == 0 ? "" : weights[i] / weights[0] < 0 ? " - " : " + ")
                + (size == "1" && !term.IsSum ? term.Name : term.Times(size));
        }
    }
}
