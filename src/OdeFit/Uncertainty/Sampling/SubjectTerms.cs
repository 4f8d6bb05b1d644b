using OdeFit.Likelihood;
using OdeFit.Likelihood.Populations;
using OdeFit.Numerics;
using OdeFit.Problems;
using static OdeFit.Numerics.Square;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>
/// A population's part of a <see cref="PosteriorDensity"/>: each subject's likelihood, and the density of its effects.
/// </summary>
/// <param name="space">The coordinates.</param>
/// <param name="workspace">May share the subjects among threads. Sums are taken in their order.</param>
/// <param name="point">The density's buffer. Each subject writes only its own values there.</param>
/// <param name="scales">Likewise for the units of derivatives.</param>
internal sealed class SubjectTerms(ParameterSpace space, Workspace workspace, double[] point, double[] scales)
{
    private readonly Population _population = space.Problem.Population!;

    private readonly Subject[] _subjects =
        [.. space.Problem.Experiments.Select((_, index) => new Subject(new NegativeLogLikelihood(workspace), index))];

    /// <summary>Their energy, or NaN. It adds its derivatives by the unknowns, and writes those by the effects.</summary>
    public double Cost(SubjectMap[] maps, double[] position, EvaluationSettings settings, double[] slopes, Span<double> byEffects)
    {
        (double[] factor, var parts) = (_population.Factor(point), new (double Cost, SubjectMap.Slopes Slopes)[_subjects.Length]);
        bool Evaluate(Worker worker, int s)
        {
            (double[] mean, double[] effects) = (MeanOf(s), EffectsOf(s, position));
            if (maps[s].At(mean, factor, position) is not { } frame)
                return false;
            double[] deviates = frame.Deviates(effects), phi = Sum(mean, 1, Times(factor, deviates));
            if (_subjects[s].WithOthers(new Site(worker, point, scales, settings), phi, hasInformation: false) is not { } at)
                return false;
            parts[s] =
                (at.Cost + (Dense.Dot(deviates, deviates) / 2) + frame.Cost, frame.PullBack(effects, deviates, at.Gradient));
            return true;
        }
        if (!workspace.All(_subjects.Length, Evaluate))
            return double.NaN;

        (double cost, double[] byFactor) = (0, new double[factor.Length]);
        for (int s = 0; s < parts.Length; s++)
        {
            (SubjectMap.Slopes own, int[] typical, int[] others) = (parts[s].Slopes, _population.Typical[s], _subjects[s].Others);
            cost += parts[s].Cost;
            own.ByEffects.CopyTo(byEffects[(s * typical.Length)..]);
            Dense.AddScaled(1, own.ByFactor, byFactor);
            for (int k = 0; k < typical.Length; k++)
                slopes[typical[k]] += own.ByMean[k] * scales[typical[k]] / _population.Effects[k].Slope(point[typical[k]]);
            for (int b = 0; b < others.Length; b++)
                slopes[others[b]] += own.ByOthers[b];
        }
        foreach (int unknown in _population.Spread)
            slopes[unknown] += Dense.Dot(byFactor, _population.FactorSlope(point, unknown)) * scales[unknown];
        return cost;
    }

    /// <summary>Gives each subject its own values.</summary>
    public void Place(SubjectMap[] maps, double[] position)
    {
        double[] factor = _population.Factor(point);
        for (int s = 0; s < maps.Length; s++)
        {
            double[] mean = MeanOf(s), deviates = maps[s].At(mean, factor, position)!.Deviates(EffectsOf(s, position));
            _population.Put(s, Sum(mean, 1, Times(factor, deviates)), point);
        }
    }

    /// <summary>Writes the effects that mean under other maps what the position's mean under the present ones.</summary>
    public void Rebase(SubjectMap[] from, SubjectMap[] to, double[] position, Span<double> effects)
    {
        double[] factor = _population.Factor(point);
        for (int s = 0; s < from.Length; s++)
        {
            double[] deviates = from[s].At(MeanOf(s), factor, position)!.Deviates(EffectsOf(s, position));
            to[s].At(MeanOf(s), factor, position)!.Effects(deviates).CopyTo(effects[(s * _population.Size)..]);
        }
    }

    /// <summary>
    /// Maps that are anchored at the subjects' own values in <paramref name="anchor"/>; null if one has no likelihood.
    /// </summary>
    public SubjectMap[]? Anchor(double[] anchor, double[] position, EvaluationSettings settings) =>
        Informed(anchor, settings) is { } all
            ? [.. all.Select((at, s) => new SubjectMap(at, Array.ConvertAll(_subjects[s].Others, space.PlaceOf), position))]
            : null;

    /// <summary>Adds the information of the model that is linear in its effects, at the subjects' present values.</summary>
    public bool AddInformation(NormalEquations equations, EvaluationSettings settings)
    {
        (double[] factor, int size, List<MarginalSlopes> slopes) = (_population.Factor(point), _population.Size, []);
        foreach (Conditional at in Informed(point, settings) ?? [])
        {
            double[] own = Dense.Of(size, (a, b) => at.Information[(a * at.Gradient.Length) + b]);
            if (Factor(IdentityPlus(factor, own)) is not { } root)
                return false;
            slopes.Add(new MarginalSlopes(
                new double[size], new double[factor.Length], new double[at.Gradient.Length - size], at.Information,
                Sandwich(factor, Cholesky.Inverse(root, size)), []));
        }
        new PopulationEquations(_population, point, scales, _subjects, [.. slopes]).AddTo(equations);
        return slopes.Count > 0;
    }

    private Conditional[]? Informed(double[] at, EvaluationSettings settings)
    {
        settings = settings with { Criterion = settings.Criterion with { IsInformation = true, IsExpected = true } };
        var all = new Conditional[_subjects.Length];
        bool Evaluate(Worker worker, int s)
        {
            (var site, double[] phi) = (new Site(worker, point, scales, settings), _population.ToNormal(_population.Own[s], at));
            return (all[s] = _subjects[s].WithOthers(site, phi, hasInformation: true)!) is not null;
        }
        return workspace.All(all.Length, Evaluate) ? all : null;
    }

    private double[] MeanOf(int subject) => _population.ToNormal(_population.Typical[subject], point);

    private double[] EffectsOf(int subject, double[] position) =>
        position.AsSpan(space.Coordinates.Length + (subject * _population.Size), _population.Size).ToArray();
}
