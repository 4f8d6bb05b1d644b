using OdeFit.Methods.Discovering.Setup;
using OdeFit.Numerics;

namespace OdeFit.Methods.Discovering.Fitting;

/// <summary>
/// Every coefficient that a candidate may have, and the prior over them. The columns are the known parameters, then the whole
/// library for each open equation in turn. Safe to share between threads.
/// </summary>
internal sealed class TermSpace
{
    // The prior deviation of a term, as a multiple of its state's rate. Terms that nearly cancel can be larger than their sum.
    private const double TermSize = 10;

    private const int MaxTermsPerEquation = 12;

    /// <param name="grid">The nodes.</param>
    /// <param name="known">The known part's parameters.</param>
    /// <param name="kernels">The library.</param>
    public TermSpace(NodeGrid grid, KnownParameters known, TermKernels kernels)
    {
        (Grid, Known, Kernels, Equations) = (grid, known, kernels, TermLibrary.OpenEquations(grid.Data.Problem.System));
        AllColumns = [.. Enumerable.Range(0, known.Count + (Equations.Length * Terms.Length))];
        (SmoothedStates, Penalties, Ridges) = (grid.SmoothedStates(), new double[Count], new double[Count]);
        MaxTerms = Math.Max(2, Math.Min(MaxTermsPerEquation * Equations.Length, (Measurements - known.Count) / 3));

        double[][] values = new RungeKuttaTile(this).Tabulate(Start(known.Fitted));
        Sizes = [.. Terms.Select((_, term) => values[kernels.TermRow(term)])
            .Select(row => Math.Sqrt(Dense.Dot(row, row) / row.Length))];
        // BIC's log N, and a prior that expects about one term from those of each degree or lower.
        double[] penalties = Array.ConvertAll(Terms, term =>
            Math.Log(Measurements) + (2 * Math.Log(Equations.Length * Terms.Count(other => other.Level <= term.Level))));
        for (int column = known.Count; column < Count; column++)
        {
            Penalties[column] = penalties[TermOf(column)];
            Ridges[column] = Math.Pow(Sizes[TermOf(column)] / (TermSize * Data.Slopes[StateOf(column)]), 2);
        }
    }

    public NodeGrid Grid { get; }

    public SmoothedData Data => Grid.Data;

    public KnownParameters Known { get; }

    public TermKernels Kernels { get; }

    public Term[] Terms => Kernels.Terms;

    /// <summary>The states whose equations take terms.</summary>
    public int[] Equations { get; }

    public int StateCount => Data.Problem.StateCount;

    public int Measurements => Grid.Targets.Length;

    public int[] AllColumns { get; }

    public int Count => AllColumns.Length;

    /// <summary>The most terms in a candidate.</summary>
    public int MaxTerms { get; }

    public double[] SmoothedStates { get; }

    /// <summary>For each term, its root mean square at the smoothed states.</summary>
    public double[] Sizes { get; }

    /// <summary>For each column, what having it adds to the score.</summary>
    public double[] Penalties { get; }

    /// <summary>For each column, the prior precision of its coefficient.</summary>
    public double[] Ridges { get; }

    public int StateOf(int column) => Equations[(column - Known.Count) / Terms.Length];

    public int TermOf(int column) => (column - Known.Count) % Terms.Length;

    /// <summary>The known part alone, at the smoothed states.</summary>
    public TermFit Start(double[] parameters)
    {
        double[] coefficients = new double[Count];
        parameters.CopyTo(coefficients, 0);
        return new TermFit(
            new Support([]), coefficients, SmoothedStates, Array.ConvertAll(Data.Channels, each => each.Noise * each.Noise));
    }

    /// <summary>A fit from a space with the same grid, whose library this one's begins with.</summary>
    public TermFit Widen(TermFit fit, TermSpace narrow)
    {
        int Moved(int column) => column < Known.Count ? column
            : Known.Count + ((column - Known.Count) / narrow.Terms.Length * Terms.Length) + narrow.TermOf(column);
        double[] coefficients = new double[Count];
        Array.ForEach(narrow.AllColumns, column => coefficients[Moved(column)] = fit.Coefficients[column]);
        return fit with { Support = new Support(fit.Support.Columns.Select(Moved)), Coefficients = coefficients };
    }

    public FoundTerm[] Describe(TermFit fit) => Array.ConvertAll(
        fit.Support.Columns, column => new FoundTerm(StateOf(column), Terms[TermOf(column)], fit.Coefficients[column]));
}
