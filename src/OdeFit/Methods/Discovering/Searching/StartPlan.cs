using OdeFit.Methods.Discovering.Fitting;
using OdeFit.Methods.Discovering.Setup;
using OdeFit.Numerics;

namespace OdeFit.Methods.Discovering.Searching;

/// <summary>Where each start begins. No one way works everywhere, so they take turns.</summary>
/// <param name="fitter">The start's own.</param>
/// <param name="seed">With a start's number, decides all that it does.</param>
/// <param name="hasKnownRates">Whether the known part alone is worth starting from.</param>
internal sealed class StartPlan(TermFitter fitter, int seed, bool hasKnownRates)
{
    // The first memory is this share of a record, unless the states change faster.
    private const double FirstShare = 1.0 / 30;

    // A window of the weak form, in first memories.
    private const double WindowWidth = 2.4;

    // A dense start has at most so many columns, and its ridge is this many times the prior's.
    private const int MaxDense = 300;
    private const double DenseRidge = 100;

    // The starts up to here are the same for every seed. Later ones draw their settings.
    private const int PlainStarts = 3;

    private static readonly Kind[] Rotation =
    [
        Kind.Weak, Kind.Quadratic, Kind.Cubic, Kind.Thinned, Kind.Weak, Kind.Linear, Kind.Thinned, Kind.Cubic, Kind.Thinned,
    ];

    private enum Kind
    {
        /// <summary>A weak regression on the smoothed states.</summary>
        Weak,

        /// <summary>The best subset about a fit of all the terms up to a degree, which a strong ridge keeps tame.</summary>
        Linear,
        Quadratic,
        Cubic,

        /// <summary>The best candidate so far, without some of its terms.</summary>
        Thinned,

        /// <summary>No terms at all.</summary>
        KnownAlone,
    }

    private TermSpace Space => fitter.Space;

    /// <summary>A candidate to begin with, and the memory to begin at.</summary>
    /// <param name="index">The start's number.</param>
    /// <param name="best">Of the earlier rounds.</param>
    public (TermFit Start, double Memory) Begin(int index, TermFit? best)
    {
        var random = new RandomStream(seed, index);
        double Jitter(double factor) => index < PlainStarts ? 1 : Math.Pow(factor, random.Uniform(-1, 1));
        SmoothedData data = Space.Data;
        double memory = Math.Min(FirstShare * data.Span, data.TimeScale) * Jitter(2);
        Kind kind = hasKnownRates && index == 0 ? Kind.KnownAlone : Rotation[(index - (hasKnownRates ? 1 : 0)) % Rotation.Length];
        // A regression would take a first guess at a hidden state for the truth, and under a short memory that state is free
        // to make up for whatever its own equation lacks.
        if (hasKnownRates && !data.IsEveryStateMeasured)
            (kind, memory) = (kind == Kind.Thinned ? kind : Kind.KnownAlone, memory * Math.Pow(4, index % 3));
        TermFit start = Space.Start(
            index < 2 || index % 3 == 1 ? Space.Known.Fitted : index == 2 ? Space.Known.Guessed : Space.Known.Draw(random));
        return (kind switch
        {
            Kind.KnownAlone => start,
            Kind.Thinned when best is not null => Thin(best, random) with { Variances = start.Variances },
            Kind.Weak or Kind.Thinned => WeakRegression.Propose(Space, start, WindowWidth * memory * Jitter(2), fitter.Stop),
            _ => Prune(start, 1 + (kind - Kind.Linear), memory, DenseRidge * Jitter(10)),
        }, memory);
    }

    private TermFit Prune(TermFit start, int degree, double memory, double ridge)
    {
        int[] UpTo(int level) =>
            Array.FindAll(Space.AllColumns, column => column >= Space.Known.Count
                && Space.Terms[Space.TermOf(column)].Level <= level && Space.Sizes[Space.TermOf(column)] > 0);
        while (degree > 1 && UpTo(degree).Length > MaxDense)
            degree--;
        if (fitter.Fit(start, new Support(UpTo(degree)), memory, ridge: ridge) is not { } dense)
            return start;
        return new Descent(fitter).Propose(dense, memory, 1) is [var proposal, ..]
            ? dense with { Support = proposal.Support }
            : start;
    }

    /// <summary>Drops a random share of all the terms, or one whole equation.</summary>
    private TermFit Thin(TermFit best, RandomStream random)
    {
        (double share, int state) = (random.Uniform(0.25, 0.6), Space.Equations[random.Next(Space.Equations.Length)]);
        bool isByEquation = random.Uniform() < 0.3;
        int[] kept = Array.FindAll(
            best.Support.Columns, column => isByEquation ? Space.StateOf(column) != state : random.Uniform() > share);
        // From the smoothed states, so that the best candidate's own path does not lead straight back to it.
        double[] coefficients = new double[Space.Count];
        foreach (int column in Space.AllColumns[..Space.Known.Count].Concat(kept))
            coefficients[column] = best.Coefficients[column];
        return new TermFit(new Support(kept), coefficients, Space.SmoothedStates, best.Variances);
    }
}
