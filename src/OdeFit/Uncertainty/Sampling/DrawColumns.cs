using OdeFit.Models;
using OdeFit.Problems;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>
/// The layout of a draw: what the sampler says of it, then the parameters, the reported quantities and the subjects' own values.
/// </summary>
internal sealed class DrawColumns
{
    public const int LogDensity = 0, Depth = 1, Divergence = 2, Mode = 3, FirstValue = 4;

    private readonly int[] _parameters, _own;

    public DrawColumns(FittedProblem fit, ParameterSpace space)
    {
        Problem problem = fit.Problem;
        _parameters = Array.ConvertAll(space.Coordinates, each => each.Unknown);
        _own = [.. Enumerable.Range(0, problem.Unknowns.Count).Where(problem.IsIndividual)];
        (FirstDerived, FirstOwn) = (FirstValue + _parameters.Length, FirstValue + _parameters.Length + fit.Derived.Count);
        Names =
        [
            "", "", "", "", .. _parameters.Select(i => NameOf(problem.Unknowns[i])), .. fit.Derived.Select(each => each.Key),
            .. _own.Select(i => NameOf(problem.Unknowns[i])),
        ];
    }

    public int FirstDerived { get; }

    public int FirstOwn { get; }

    /// <summary>By column.</summary>
    public string[] Names { get; }

    /// <summary>
    /// What the posterior calls an unknown: its key, or <c>noise(x)</c> for a scale that the model does not name.
    /// </summary>
    public static string NameOf(Unknown unknown) => unknown.Role != ParameterRole.NoiseScale ? unknown.Key
        : (unknown with { Name = $"noise({unknown.Name})", Role = ParameterRole.Named }).Key;

    /// <summary>One column, of <paramref name="count"/> evenly spaced draws.</summary>
    public static double[] Column(List<double[]> draws, int column, int count)
    {
        double[] values = new double[count];
        for (int i = 0; i < count; i++)
            values[i] = draws[(int)((i + 1L) * draws.Count / count) - 1][column];
        return values;
    }

    public bool IsDerived(int column) => column >= FirstDerived && column < FirstOwn;

    public double[] Row(double energy, Transition transition, int mode, double[] point, double[] derived)
    {
        double[] row = new double[Names.Length];
        (row[LogDensity], row[Depth], row[Divergence], row[Mode]) = (-energy, transition.Depth, (int)transition.Divergence, mode);
        for (int k = 0; k < _parameters.Length; k++)
            row[FirstValue + k] = point[_parameters[k]];
        derived.CopyTo(row, FirstDerived);
        for (int k = 0; k < _own.Length; k++)
            row[FirstOwn + k] = point[_own[k]];
        return row;
    }
}
