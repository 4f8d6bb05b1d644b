using System.Runtime.CompilerServices;
using OdeFit.Methods.Discovering.Fitting;
using OdeFit.Methods.Discovering.Setup;
using OdeFit.Numerics;
using OdeFit.Symbolic;

namespace OdeFit.Methods.Discovering.Searching;

/// <summary>
/// Proposes terms from the smoothed states alone, by the weak form: ∫ψ·(x′ − f) = 0 for sin² windows ψ. It is quick and needs no
/// start, but its errors are not the data's, so it only begins a search.
/// </summary>
internal static class WeakRegression
{
    // A first proposal had better have too many terms than too few.
    private const double Severity = 0.5;

    // Windows over each instant.
    private const int Overlap = 4;

    /// <param name="space">The library.</param>
    /// <param name="start">The known part at the smoothed states.</param>
    /// <param name="width">Of a window, in time.</param>
    /// <param name="stop">Ends it with an exception.</param>
    public static TermFit Propose(TermSpace space, TermFit start, double width, CancellationToken stop)
    {
        (Quadratic quadratic, int rows) = Integrate(space, start, Math.Max(width, 2 * space.Data.Spacing), stop);
        double count = Math.Clamp(2.0 * rows / Overlap, 1, space.Measurements);
        var search = new SubsetSearch(space, quadratic, start.Coefficients, count, 1e-6 * quadratic.Constant, Severity)
        {
            Stop = stop,
        };
        if (search.Propose(start.Support, 1) is not [{ Change: < 0, Support: var support }, ..]
            || new CoefficientStep(space).Solve(quadratic, start.Coefficients, support, ridge: 1) is not { } step)
            return start;
        double[] coefficients = [.. start.Coefficients];
        Dense.AddScaled(1, step.Numbers()[..space.Count], coefficients);
        return start with { Support = support, Coefficients = coefficients };
    }

    private static (Quadratic Quadratic, int Rows) Integrate(TermSpace space, TermFit at, double width, CancellationToken stop)
    {
        (NodeGrid grid, TermKernels kernels, int rows) = (space.Grid, space.Kernels, 0);
        double[][] values = new RungeKuttaTile(space).Tabulate(at);
        var row = new Quad[SimdRow.VectorsFor(space.Count + 1)];
        (var triangle, var squares) = (new Quad[SimdRow.Lanes * row.Length * row.Length], new PendingSquares());
        squares.Begin(triangle, row.Length);
        double[] integrals = new double[kernels.TermPartialRow(0)];
        foreach ((int first, double[] byRate, double[] byState) in Windows(grid, width))
        {
            stop.ThrowIfCancellationRequested();
            for (int output = 0; output < integrals.Length; output++)
                integrals[output] = Dense.Dot(byRate, values[output].AsSpan(first));
            for (int state = 0; state < space.StateCount; state++, rows++)
            {
                Array.Clear(row);
                Span<double> numbers = row.Numbers();
                numbers[space.Count] = integrals[state] - Dense.Dot(byState, at.States.AsSpan((state * grid.Count) + first));
                if (Array.IndexOf(space.Equations, state) is >= 0 and var equation)
                {
                    integrals.AsSpan(kernels.TermRow(0), space.Terms.Length)
                        .CopyTo(numbers[(space.Known.Count + (equation * space.Terms.Length))..]);
                }
                for (int p = 0; p < kernels.RatePartials.Length; p++)
                {
                    if (kernels.RatePartials[p] is { By: (VariableKind.Parameter, var by) } partial && partial.Row == state
                        && space.Known.ColumnOf[grid.ExperimentOf[first]][by] is >= 0 and var column)
                        numbers[column] += integrals[kernels.RatePartialRow(p)];
                }
                // The noise leaves Σ(Δψ)²σ² in a window's integral of x′.
                squares.Add(
                    4 * width / (Overlap * Math.PI * Math.PI * space.Data.Spacing * Math.Pow(space.Data.Noises[state], 2)), row);
            }
        }
        squares.Flush();
        return (Quadratic.Of(space.AllColumns, triangle), rows);
    }

    /// <summary>Those that hold samples throughout: the smoother only guesses at what happens in a gap.</summary>
    private static IEnumerable<Window> Windows(NodeGrid grid, double width)
    {
        for (int e = 0; e + 1 < grid.FirstNode.Length; e++)
        {
            (int first, int last) = (grid.FirstNode[e], grid.FirstNode[e + 1] - 1);
            double start = grid.Times[first], span = grid.Times[last] - start, own = Math.Min(width, span);
            int count = (int)Math.Ceiling(Overlap * (span - own) / own * (1 - 1e-9));
            for (int window = 0, end = first; window <= count; window++)
            {
                double from = start + ((span - own) * window / Math.Max(1, count));
                while (first < last && grid.Times[first + 1] <= from)
                    first++;
                while (end < last && grid.Times[end] < from + own)
                    end++;
                int[] before = grid.FirstMeasurement;
                if (before[((first + end) / 2) + 1] > before[first] && before[end + 1] > before[(first + end) / 2])
                    yield return Weigh(grid, first, end, from, own);
            }
        }
    }

    /// <summary>ψ at the middle of each step, times the trapezoidal rule's defect there.</summary>
    [MethodImpl(SimdRow.Hot)]
    private static Window Weigh(NodeGrid grid, int first, int end, double from, double width)
    {
        double[] byRate = new double[end - first + 1], byState = new double[end - first + 1];
        for (int k = 0; k < end - first; k++)
        {
            double step = grid.Steps[first + k], phase = Math.Clamp((grid.Times[first + k] + (step / 2) - from) / width, 0, 1);
            double weight = Math.Pow(Math.Sin(Math.PI * phase), 2);
            (byRate[k], byRate[k + 1]) = (byRate[k] + (weight * step / 2), weight * step / 2);
            (byState[k], byState[k + 1]) = (byState[k] - weight, weight);
        }
        return new Window(first, byRate, byState);
    }

    /// <summary>From its first node on, the weights that give ∫ψf from the rates and ∫ψx′ from the states.</summary>
    private sealed record Window(int First, double[] ByRate, double[] ByState);
}
