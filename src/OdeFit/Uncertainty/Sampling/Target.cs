using OdeFit.Diagnostics;
using OdeFit.Likelihood;
using OdeFit.Optimization;
using OdeFit.Uncertainty.Bootstrap;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>All that the chains of one posterior share. Making it refuses a fit that cannot be sampled.</summary>
internal sealed class Target
{
    // The metric is a dense matrix over the coordinates.
    private const int MaxCoordinates = 3000;

    // Reported quantities are spared the accuracy that only their gradients need.
    private const double QuantityTolerance = 1e-7;

    private readonly Metric[] _shapes;

    public Target(FittedProblem fit, PosteriorOptions options, CancellationToken cancellation)
    {
        options.Check();
        Optimum optimum = fit.RequireOptimum("Sampling").Optimum;
        if (optimum.Iterate.Nodes is not null)
        {
            throw new OdeFitException("Small errors grow so fast in this record that it was fitted in segments, and no one "
                + "integration gives its likelihood, so it cannot be sampled. Use its standard errors or "
                + $"{Setting.ProfileCommand}, or fit a shorter part of it with {Setting.Until}.");
        }
        (Fit, Options, Space) = (fit, options, new ParameterSpace(fit.Problem, optimum));
        (Columns, Derived) = (new DrawColumns(fit, Space), new DerivedSamples(fit, QuantityTolerance));
        RequireSize();
        Rule = new StoppingRule(options, Columns);
        Landscape = new Landscape(
            Space, RivalOptima.Of(fit, options.Threads, cancellation),
            new Workspace(Space.Problem, options.Threads ?? Environment.ProcessorCount, cancellation));
        _shapes = Array.ConvertAll(Landscape.Modes, Metric.Of);
    }

    public FittedProblem Fit { get; }

    public PosteriorOptions Options { get; }

    public ParameterSpace Space { get; }

    public Landscape Landscape { get; }

    public DrawColumns Columns { get; }

    public DerivedSamples Derived { get; }

    public StoppingRule Rule { get; }

    /// <summary>The mode that a position most likely belongs to.</summary>
    public int ModeOf(double[] position) => _shapes.Length == 1 ? 0
        : Enumerable.Range(0, _shapes.Length).MaxBy(mode => _shapes[mode].LogNearness(position) + Landscape.Modes[mode].LogMass);

    private void RequireSize()
    {
        int count = Space.Coordinates.Length;
        string? fault = Space.Size == 0 ? $"The fit estimates nothing, so there is nothing to sample. Leave out {Setting.Fix}."
            : count > MaxCoordinates ? $"The fit has {count} unknowns, and at most {MaxCoordinates} can be sampled. "
                + "Make those that each experiment has random effects, or fit fewer experiments."
            : (double)Options.Chains * (Options.Draws ?? StoppingRule.FirstLength) * Columns.Names.Length > Limits.SimulatedValues
                ? $"The draws would be more than {Limits.SimulatedValues} values, which is the limit. "
                    + $"Lower {Setting.Draws} or {Setting.PosteriorChains}."
            : null;
        if (fault is not null)
            throw new OdeFitException(fault);
    }
}
