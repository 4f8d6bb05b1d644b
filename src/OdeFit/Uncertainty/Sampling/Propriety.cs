using OdeFit.Diagnostics;
using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>The refusal of a posterior that has no finite mass.</summary>
internal sealed class ImproperPosteriorException(string message) : OdeFitException(message);

/// <summary>
/// Finds the unknowns that nothing holds. Under a flat prior the likelihood of an ODE nearly always levels off somewhere, as a
/// rate goes to 0 or ∞. That counts where a chain could get there: if the density has fallen by less than e¹⁰ on the way.
/// </summary>
internal sealed class Propriety(ParameterSpace space, PosteriorDensity density)
{
    /// <summary>What lies behind a fall of this much in the log density is out of reach.</summary>
    public const double Barrier = 10;

    // An unknown has run off once it has changed by a factor of a million, or by a million times its size.
    private const double FarFactor = 1e6;

    // In e-folds: the longest step of a walk, and how far one must have been level to count as open when the model fails.
    private const double LongestStep = 2, LevelEnough = 4;

    // The walks take the least certain unknowns first, for at most so many operations. The chains watch for the rest.
    private const long MaxWork = 4_000_000_000;

    private readonly Ascent _ascent = new(space, density);

    /// <summary>Refuses a chain's position if an unknown has run off from every mode.</summary>
    public static void RequireNear(ParameterSpace space, Peak[] modes, double[] position)
    {
        for (int place = 0; place < space.Coordinates.Length; place++)
        {
            (Coordinate coordinate, double above, double below) = (space.Coordinates[place], double.MaxValue, double.MaxValue);
            foreach (Peak mode in modes)
            {
                double change = position[place] - mode.Position[place];
                (above, below) = (Math.Min(above, change), Math.Min(below, -change));
            }
            if ((coordinate.IsOpenAbove && above > Far(coordinate)) || (coordinate.IsOpenBelow && below > Far(coordinate)))
                throw Refusal(space, [(place, above > 0 ? 1 : -1)]);
        }
    }

    /// <summary>Walks each open side of each unknown away from each mode, with the others at their best.</summary>
    public void Require(Peak[] modes)
    {
        (List<(int Place, int Side)> open, long limit) = ([.. Noiseless()], density.Work + MaxWork);
        (int size, double lowest) = (space.Coordinates.Length, modes.Min(mode => mode.Energy));
        foreach (Peak mode in modes.Where(mode => mode.Energy < lowest + Barrier))
        {
            density.Subjects = mode.Subjects;
            double[] covariance = Cholesky.Inverse(mode.Root, size);
            IEnumerable<int> walked = Enumerable.Range(0, size).Except(space.Spreads);
            foreach (int place in walked.OrderByDescending(each => covariance[each * (size + 1)]))
            {
                Coordinate coordinate = space.Coordinates[place];
                int outwards = mode.Position[place] > 0 ? 1 : -1;
                foreach (int side in (int[])[outwards, -outwards])
                {
                    bool isFlat = side < 0 ? coordinate.IsOpenBelow : coordinate.IsOpenAbove;
                    if (!isFlat || density.Work > limit || open.Contains((place, side)))
                        continue;
                    // One that has run off already must first come back.
                    double far = Far(coordinate) + (open.Contains((place, outwards)) ? Math.Abs(mode.Position[place]) : 0);
                    if (IsOpen(mode, place, side * far, covariance[(place * size)..((place + 1) * size)], lowest + Barrier))
                        open.Add((place, side));
                }
            }
        }
        if (open.Count > 0)
            throw Refusal(space, [.. open.Order()]);
    }

    private static double Far(Coordinate coordinate) => coordinate.IsLinear ? FarFactor : Math.Log(FarFactor);

    private static ImproperPosteriorException Refusal(ParameterSpace space, (int Place, int Side)[] open)
    {
        string Lack(IGrouping<int, int> sides) =>
            $"{space.LabelOf(sides.Key)} ({(sides.Count() > 1 ? "either way" : sides.First() > 0 ? "upwards" : "downwards")})";
        Unknown first = space.Problem.Unknowns[space.Coordinates[open[0].Place].Unknown];
        string remedy = first.IsChosenByEvidence ? $"Fix it with {Setting.Fix}, and fit again."
            : first.Role == ParameterRole.NoiseScale
                ? $"In the noise statement of {first.Name}, give the scale a value, or a name with a prior, and fit again."
            : $"Add a prior, such as prior {first.KnotOf ?? first.Name} ~ "
                + $"{(first.Bounds.IsLogScale ? "lognormal" : "normal")}(location, scale), or bounds on both sides as in "
                + $"[low, high], or a value with {Setting.Fix}, and fit again.";
        return new ImproperPosteriorException("The posterior is improper, so it cannot be sampled. The data sets no limit to "
            + $"{Spelling.List(open.GroupBy(each => each.Place, each => each.Side).Select(Lack))}, and no prior does. {remedy}");
    }

    /// <summary>The scales of data that the model passes through exactly, which only the floor of the fit has held.</summary>
    private IEnumerable<(int Place, int Side)> Noiseless() =>
        space.Problem.Statistics.SelectMany(each => each)
            .Where(series => series.PlainScale?.In(space.Optimum.Point) <= series.NoiseFloor)
            .Select(series => space.PlaceOf(series.PlainScale!.Value.Unknown))
            .Where(place => place >= 0 && space.Coordinates[place].IsOpenBelow).Distinct().Select(place => (place, -1));

    /// <summary>
    /// Whether a climb has taken another unknown along a plateau, where its Jacobian grows without limit. It may have got there
    /// over the barrier, so its own walk judges it.
    /// </summary>
    private bool HasLeapt(double[] change) => space.Coordinates.Zip(change, (each, moved) =>
        each is { IsLinear: false, IsOfLogarithm: false } && Math.Abs(moved) > Far(each)
        && (moved > 0 ? each.IsOpenAbove : each.IsOpenBelow)).Contains(true);

    /// <summary>Whether the energy stays below the ceiling until the coordinate has moved by <paramref name="reach"/>.</summary>
    private bool IsOpen(Peak mode, int place, double reach, double[] covariances, double ceiling)
    {
        (Coordinate coordinate, Peak last) = (space.Coordinates[place], mode);
        // A parabola has passed the barrier at five deviations.
        double step = Math.Min(5 * Math.Sqrt(covariances[place]), 1), distance = 0;
        double[] trend = Square.Sum(new double[space.Size], Math.Sign(reach) / covariances[place], covariances);
        while (distance < Math.Abs(reach))
        {
            double[] along = Square.Sum(last.Position, step, trend), across = [.. last.Position];
            across[place] = along[place];
            Peak? next = _ascent.From(along, tolerance: 0.1, place);
            // A valley that bends can be lost by following its tangent.
            if (!(next?.Energy < ceiling) && distance > 0 && _ascent.From(across, tolerance: 0.1, place) is { } other)
                next = next?.Energy < other.Energy ? next : other;
            if (next is null)
                return distance > (coordinate.IsLinear ? Math.Exp(LevelEnough) : LevelEnough) && last.Energy < mode.Energy + 1;
            if (next.Energy > ceiling || HasLeapt(Square.Sum(next.Position, -1, last.Position)))
                return false;
            trend = Square.Sum(new double[space.Size], 1 / step, Square.Sum(next.Position, -1, last.Position));
            (last, distance) = (next, distance + step);
            step = coordinate.IsLinear ? distance : Math.Min(distance, LongestStep);
        }
        return true;
    }
}
