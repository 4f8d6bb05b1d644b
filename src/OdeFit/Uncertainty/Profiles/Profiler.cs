using OdeFit.Diagnostics;
using OdeFit.Execution;
using OdeFit.Inference;
using OdeFit.Likelihood;
using OdeFit.Models;
using OdeFit.Problems;
using static System.FormattableString;

namespace OdeFit.Uncertainty.Profiles;

/// <summary>The profiles of a fit. Each unknown makes two pieces: the lower side, then the upper.</summary>
internal sealed class Profiler : IDivisible<ProfileSide>
{
    private readonly FittedProblem _fit;
    private readonly Covariance _covariance;
    private readonly int[] _chosen;

    public Profiler(FittedProblem fit, IReadOnlyList<string>? names)
    {
        (_fit, _covariance) = (fit, fit.RequireOptimum("A profile").Covariance);
        int[] free = [.. Enumerable.Range(0, Unknowns.Count)
            .Where(i => Unknowns[i] is { IsFixed: false, Role: not ParameterRole.NoiseScale })];
        int[] named = [.. free.Where(i => Unknowns[i].Role == ParameterRole.Named)];
        _chosen = names is not null ? [.. names.SelectMany(name => Find(name, free)).Distinct().Order()]
            : named.Length > 0 ? named
            : free;
        if (_chosen.Length == 0)
            throw new OdeFitException("There is nothing to profile. Name a parameter that the fit estimates.");
    }

    public string Step => "side";

    public int Count => 2 * _chosen.Length;

    private IReadOnlyList<Unknown> Unknowns => _fit.Problem.Unknowns;

    public ProfileSide Run(int index, int threads, CancellationToken cancellation)
    {
        int held = _chosen[index / 2];
        Unknown[] unknowns = [.. Unknowns];
        unknowns[held] = unknowns[held] with { IsFixed = true, Guess = _fit.Solution.Point[held] };
        Problem problem = _fit.Problem.With(unknowns);
        return new ProfileWalk(_fit, held, index % 2 == 0 ? -1 : 1, new Workspace(problem, threads, cancellation)).Run();
    }

    public ProfileResult Join(IEnumerable<ProfileSide> pieces)
    {
        ProfileSide[] sides = [.. pieces];
        var profiles = new OrderedDictionary<string, Profile>();
        foreach ((int k, int unknown) in _chosen.Index())
        {
            (ProfileSide lower, ProfileSide upper, double value) =
                (sides[2 * k], sides[(2 * k) + 1], _fit.Solution.Point[unknown]);
            profiles[Unknowns[unknown].Key] = new Profile
            {
                Value = value,
                Lower = lower.Limit,
                Upper = upper.Limit,
                LowerEnd = lower.End,
                UpperEnd = upper.End,
                Points = [.. lower.Values.Zip(lower.Drops), (value, 0), .. upper.Values.Zip(upper.Drops)],
                Threshold = SmallSample.Of(_fit.Problem, _covariance, unknown).Threshold,
                IsLogScale = Unknowns[unknown].Bounds.IsLogScale,
            };
        }
        ProfileSide best = sides.MaxBy(side => side.Gain)!;
        OrderedDictionary<string, double>? better = best.Better is null ? null : AsGuess(best.Better);
        return new ProfileResult
        {
            Parameters = profiles,
            Threshold = SmallSample.Pooled(_fit.Problem, _covariance).Threshold,
            BetterFit = better,
            Warnings = [.. Warnings([.. _chosen.Zip(profiles.Values)], better, best.Gain)],
        };
    }

    private static string OptionName(Unknown unknown) =>
        unknown.Group is null or "" ? unknown.Name : $"{unknown.Name}@{unknown.Group}";

    /// <summary>
    /// Whether the standard error's interval is far too narrow on a side, or else far too wide; null if neither.
    /// </summary>
    private bool? IsTooNarrow(int unknown, Profile profile)
    {
        if (WaldInterval.Of(_fit.Problem, _covariance, _fit.Solution.Point, unknown) is not { } wald)
            return null;
        double Distance(double end) => Math.Abs(profile.IsLogScale ? Math.Log(end / profile.Value) : end - profile.Value);
        double Ratio(double end, double? limit, IntervalEnd kind) =>
            kind == IntervalEnd.Open ? 0 : limit is { } known ? Distance(end) / Distance(known) : double.NaN;
        double[] ratios =
            [Ratio(wald.Lower, profile.Lower, profile.LowerEnd), Ratio(wald.Upper, profile.Upper, profile.UpperEnd)];
        return ratios.Any(ratio => ratio < 1 / IntervalCheck.MaxRatio) ? true
            : ratios.Any(ratio => ratio > IntervalCheck.MaxRatio) ? false : null;
    }

    private IEnumerable<FitWarning> Warnings(
        (int Unknown, Profile Value)[] profiles, OrderedDictionary<string, double>? better, double gain)
    {
        string[] Sides(IntervalEnd end) =>
        [
            .. profiles.Where(each => each.Value.LowerEnd == end || each.Value.UpperEnd == end)
            .Select(each => Unknowns[each.Unknown].Label
                + (each.Value.UpperEnd != end ? " (below)" : each.Value.LowerEnd != end ? " (above)" : " (both sides)")),
        ];

        if (better is not null)
        {
            yield return new FitWarning(
                WarningCode.BetterOptimum, Invariant($"A better fit turned up, higher by {gain:G3} in log-likelihood, ")
                + "so neither the estimates nor these intervals hold. Fit again with "
                + Setting.Guess.Is(
                    $"\"{string.Join(',', better.Select(each => Invariant($"{each.Key}={each.Value:R}")))}\"", "BetterFit"));
        }
        if (Sides(IntervalEnd.Open) is [_, ..] open)
        {
            yield return new FitWarning(
                WarningCode.OpenInterval, $"Open-ended: {Spelling.List(open)}. Values however far out on that side "
                + "fit nearly as well, so the data sets no limit there. Report it so, add a prior, or measure more.");
        }
        (string, bool)[] misfits =
        [
            .. from each in profiles
               let isTooNarrow = IsTooNarrow(each.Unknown, each.Value)
               where isTooNarrow is not null
               select (Unknowns[each.Unknown].Label, isTooNarrow.Value),
        ];
        if (better is null && IntervalCheck.Warning(misfits, "Report the profile's.") is { } unreliable)
            yield return unreliable;
        if (Sides(IntervalEnd.Unknown) is [_, ..] lost)
        {
            yield return new FitWarning(
                WarningCode.ProfileIncomplete, $"No end was found for {Spelling.List(lost)}: further out, the model "
                + "cannot be integrated or its fit does not converge. Bound the parameters, or try a bootstrap.");
        }
    }

    private int[] Find(string name, int[] free)
    {
        static string[] Names(Unknown unknown) => [unknown.Name, unknown.Key, unknown.Label, OptionName(unknown)];
        int[] found = Array.FindAll(free, i => Names(Unknowns[i]).Contains(name, UnicodeForm.Comparer));
        string[] known = [.. free.Select(i => Unknowns[i].Name).Distinct()];
        return found.Length > 0
            ? found
            : throw new OdeFitException($"{Setting.Parameters} names '{name}', which the fit does not estimate. "
            + $"{Spelling.Suggestion(name, known)}It estimates: {Spelling.List(known)}.");
    }

    private OrderedDictionary<string, double> AsGuess(double[] point) => new(Unknowns.Index()
        .Where(each => each.Item is { IsFixed: false, Role: not ParameterRole.NoiseScale })
        .Select(each => KeyValuePair.Create(OptionName(each.Item), point[each.Index])));
}
