using OdeFit.Models;
using OdeFit.Optimization;
using OdeFit.Problems;
using OdeFit.Symbolic;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>
/// What is sampled, and the default priors. A position has a <see cref="Coordinate"/> for each free unknown that is no subject's
/// own, and then each subject's standardised effects.
/// </summary>
internal sealed class ParameterSpace
{
    private readonly int[] _placeOf;

    public ParameterSpace(Problem fitted, Optimum optimum)
    {
        HashSet<int> chosen = ChosenDeviations(fitted);
        Problem = chosen.Count == 0 ? fitted
            : fitted.With([.. fitted.Unknowns.Select((each, i) => chosen.Contains(i) ? each with { IsFixed = false } : each)]);
        Optimum = optimum;
        ILookup<int, BoundDensity> densities = Problem.Densities.ToLookup(each => each.Target);
        Coordinates =
        [
            .. Enumerable.Range(0, Problem.Unknowns.Count).Where(i => !Problem.Unknowns[i].IsFixed && !Problem.IsIndividual(i))
                .Select(i => CoordinateOf(i, densities[i].FirstOrDefault()?.Density)),
        ];
        _placeOf = [.. Problem.Unknowns.Select(_ => -1)];
        foreach ((int place, Coordinate coordinate) in Coordinates.Index())
            _placeOf[coordinate.Unknown] = place;
        Size = Coordinates.Length + (Problem.Population is { } population ? population.Subjects * population.Size : 0);
        Spreads = [.. Problem.Densities.Select(SpreadOf).Where(place => place >= 0).Distinct()];
    }

    public Problem Problem { get; }

    /// <summary>The fit's, which has the fixed values and the integrator's settings.</summary>
    public Optimum Optimum { get; }

    public Coordinate[] Coordinates { get; }

    /// <summary>The length of a position.</summary>
    public int Size { get; }

    /// <summary>The coordinates that are the scales of other unknowns' priors.</summary>
    public int[] Spreads { get; }

    /// <summary>The fit chooses how freely a free rate changes, and the posterior averages over that.</summary>
    public static HashSet<int> ChosenDeviations(Problem fitted) =>
    [
        .. fitted.Densities.Where(step => step.WalkDeviation >= 0 && !fitted.Unknowns[step.Target].IsFixed)
            .Select(step => step.WalkDeviation).Where(i => fitted.Unknowns[i].IsChosenByEvidence),
    ];

    /// <summary>An unknown's coordinate, or −1.</summary>
    public int PlaceOf(int unknown) => unknown < 0 ? -1 : _placeOf[unknown];

    public string LabelOf(int place) => Problem.Unknowns[Coordinates[place].Unknown].Label;

    /// <summary>The coordinate that is a prior's scale, or −1.</summary>
    public int SpreadOf(BoundDensity prior) => prior.Density is { HasLocation: true, Second: var scale }
        && scale.IsVariable(VariableKind.Parameter)
            ? PlaceOf(prior.BindingOf(scale.Variable.Index).Unknown)
            : -1;

    /// <summary>The position of a point, with each subject at the centre of its effects.</summary>
    public double[] PositionOf(double[] point) =>
        [.. Coordinates.Select(each => each.PositionOf(point[each.Unknown])), .. new double[Size - Coordinates.Length]];

    /// <summary>
    /// With no prior, an unknown that is declared positive is flat in its logarithm, and any other is flat within its bounds. A
    /// deviation that the model does not declare is flat itself: flat in its logarithm it would always be improper at 0.
    /// </summary>
    private Coordinate CoordinateOf(int index, Density? density)
    {
        (Unknown unknown, Bounds bounds) = (Problem.Unknowns[index], Problem.Unknowns[index].Bounds);
        bool hasPrior = unknown.Prior is not null || density is not null;
        bool isDeviation = unknown.IsChosenByEvidence || Problem.Population?.Deviations.Contains(index) == true;
        bool isOfLogarithm = hasPrior
            ? unknown.Prior?.IsDensityOfLogarithm == true || density?.Family == DensityFamily.NormalLogarithm
            : !isDeviation && (unknown.IsFlatInLogarithm ?? bounds is { IsLogScale: true, Lower: 0 });
        double size = Math.Max(Math.Abs(Optimum.Point[index]), Optimum.Iterate.Typical[index]);
        return new Coordinate(index, bounds, size > 0 ? size : 1)
        {
            IsOfLogarithm = isOfLogarithm,
            IsOpenBelow = !hasPrior && (double.IsInfinity(bounds.Lower) || (isOfLogarithm && bounds.Lower == 0)),
            IsOpenAbove = !hasPrior && double.IsInfinity(bounds.Upper),
            CorrelationPower = CorrelationPowerOf(index),
        };
    }

    /// <summary>
    /// Among n effects, the power (n − 2 − j)/2 for a correlation given j others makes all correlation matrices equally likely
    /// (Lewandowski, Kurowicka and Joe), so the order of the effects does not matter.
    /// </summary>
    private double CorrelationPowerOf(int unknown)
    {
        foreach ((int k, int[] correlations) in (Problem.Population?.Correlations ?? []).Index())
        {
            Effect[] effects = Problem.Population!.Effects;
            if (Array.IndexOf(correlations, unknown) is >= 0 and var given)
                return (effects.Count(each => each.Group == effects[k].Group) - 2 - given) / 2.0;
        }
        return 0;
    }
}
