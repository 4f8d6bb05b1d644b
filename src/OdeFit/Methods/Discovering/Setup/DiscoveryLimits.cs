using OdeFit.Diagnostics;
using OdeFit.Models;
using OdeFit.Problems;
using OdeFit.Symbolic;
using static System.FormattableString;

namespace OdeFit.Methods.Discovering.Setup;

/// <summary>Refuses beforehand what a discovery would have to ignore, or could not hold.</summary>
internal static class DiscoveryLimits
{
    /// <summary>Coefficients in all equations together. The work grows with their square.</summary>
    public const int MaxCoefficients = 5000;

    private const int FewestValues = 5;

    /// <summary>The search integrates smooth equations at fixed steps, under independent normal or lognormal noise.</summary>
    public static void RequireSupported(Problem problem, KnownPart known)
    {
        OdeSystem system = problem.System;
        Series[] series = [.. problem.Experiments.SelectMany(experiment => experiment.Series)];
        IEnumerable<Expr> formulas = system.Dynamics().Concat(series.Select(each => each.Observable.Formula));
        string? Any(Func<Series, bool> test) => series.FirstOrDefault(test)?.Observable.Name;
        string? reason =
            problem.HasJumps || system.Doses.Count > 0 ? "doses or jumps"
            : system.Effects.Count > 0 ? "random effects"
            : system.SteadyStart is not null ? "'start steady'"
            : system.Parameters.FirstOrDefault(each => each.Variation is not null) is { } varying
                ? $"the changing rate '{varying.Name}'"
            : formulas.Any(each => each.Uses(VariableKind.Delayed) || each.Uses(VariableKind.StateBefore)
                || each.Uses(VariableKind.StatePrevious)) ? "delays, change(...) or before(...)"
            : problem.HasPriors ? "priors"
            : Any(each => each.Noise.Memory is not null) is { } drifting ? $"the correlated noise of '{drifting}'"
            : Any(each => each.Noise.Family != NoiseFamily.Normal) is { } other
                ? $"the noise of '{other}', which is neither normal nor lognormal"
            : Any(each => !each.Noise.Scale.UsesOnlyParameters) is { } uneven ? $"the changing noise scale of '{uneven}'"
            : null;
        if (reason is not null)
        {
            throw new OdeFitException($"Discovery cannot take {reason}. Leave that out of {Setting.KnownPart}, and put it "
                + $"into the model that is found, for {Setting.FitCommand}.");
        }
        if (Any(each => each.UncensoredCount < each.Count) is { } censored)
        {
            throw new OdeFitException($"Discovery cannot take the censored values of '{censored}'. "
                + "Leave those cells empty, or write numbers in them.");
        }
        RequireEnoughData(problem, series, known);
    }

    /// <summary>There must be more values than the whole library has coefficients, and room to hold its quadratic.</summary>
    public static void RequireRoom(Problem problem, TermLibrary library, int degree, int addedTerms)
    {
        int equations = TermLibrary.OpenEquations(problem.System).Length;
        int values = problem.MeasurementCount - problem.IsNoiseOnly.Count(isNoise => !isNoise);
        double Coefficients(int each) => equations * (library.Count(each) + addedTerms);
        string? Fault(int each) =>
            Coefficients(each) >= values
                ? Invariant($"the data has only {Math.Max(0, values)} values besides those that fix the starts and parameters")
            : Coefficients(each) > MaxCoefficients ? $"the limit is {MaxCoefficients}"
            : Bytes(problem, Coefficients(each)) is var bytes && bytes > MemoryCheck.Available
                ? Invariant($"they need about {bytes / 1e9:0.#} GB of memory, of {MemoryCheck.Available / 1e9:0.#} GB")
            : null;
        if (Fault(degree) is not { } fault)
            return;
        int lower = Enumerable.Range(0, degree).LastOrDefault(each => Fault(each) is null, -1);
        string otherwise = Coefficients(degree) >= values ? "measure more" : "use fewer rows";
        throw new OdeFitException(
            Invariant($"The library is too large: up to degree {degree} it has {Coefficients(degree):0} coefficients in ")
            + $"{equations} equation{(equations == 1 ? "" : "s")}, and {fault}. "
            + (lower >= 1 ? $"Give {Setting.Degree.Is($"{lower}")}, with any others that you expect in {Setting.Terms}; or "
                : $"Give {Setting.Degree.Is("0")} with a few terms in {Setting.Terms}, ")
            + $"choose fewer states with {Setting.States}, or {otherwise}.");
    }

    /// <summary>What one thread needs: some copies of the quadratic, the terms at every node, and the filter's means.</summary>
    public static double Bytes(Problem problem, double coefficients)
    {
        const int MostKept = 300;
        // With the steps halved once, as they are to check them.
        double nodes = 2.0 * problem.Experiments.Sum(each =>
            Math.Max(each.Times.Length, Math.Min(NodeGrid.FewestSteps, NodeGrid.MostPerSample * each.Times.Length)));
        double states = problem.StateCount, kept = Math.Min(coefficients, Math.Max(MostKept, 12 * states));
        return sizeof(double) * ((5 * coefficients * coefficients) + (nodes * ((2 * states * (kept + states)) + coefficients)));
    }

    private static void RequireEnoughData(Problem problem, Series[] series, KnownPart known)
    {
        foreach (IGrouping<string, Series> same in series.GroupBy(each => each.Observable.Name))
        {
            if (same.Sum(each => each.Count) is < FewestValues and var count)
            {
                throw new OdeFitException($"'{same.Key}' has only {count} values, and discovery needs {FewestValues} or more to "
                    + $"tell its noise. Measure more, or leave it out with {Setting.States}.");
            }
        }
        if (known.States.Find(name => !Array.Exists(series, each => each.Observable.Name == name)) is { } empty)
            throw new OdeFitException($"The data has no measurements of '{empty}'. Leave it out of {Setting.States}.");
        if (problem.Experiments.FirstOrDefault(each => each.Span == 0) is { } instant)
        {
            throw new OdeFitException($"'{instant.Name}' was measured at one time only, so it shows no change. "
                + $"Leave it out with {Setting.Exclude}, or check the time column.");
        }
        foreach ((int i, Input input) in problem.System.Inputs.Index().Where(each => known.Inputs.Contains(each.Item.Name)))
        {
            if (problem.Experiments.FirstOrDefault(each => double.IsNaN(each.Protocol.Inputs[i].Values[0])) is { } lacking)
            {
                throw new OdeFitException($"The input '{input.Name}' has no values in '{lacking.Name}'. "
                    + $"Add them, or leave that experiment out with {Setting.Exclude}.");
            }
        }
    }
}
