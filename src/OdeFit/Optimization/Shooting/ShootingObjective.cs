using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Optimization.Shooting;

/// <summary>
/// One integration's share of an experiment: the times from <paramref name="First"/> up to, but not including,
/// <paramref name="End"/>.
/// </summary>
internal sealed record Stretch(int Experiment, int First, int End, Misfit Misfit, double[] Peaks, double[] TotalVariation);

/// <summary>
/// The misfit of the integrated model to the data: −log(likelihood × priors), or least squares in a search.
/// A noise scale with a closed-form estimate is set to it at each point, in place of being stepped.
/// </summary>
internal abstract class ShootingObjective : Objective
{
    private readonly double[] _counts;
    private readonly double[] _squares;
    private readonly double[] _floors;

    protected ShootingObjective(Workspace workspace, Iterate start, Criterion criterion, Tolerance tolerance)
        : base(workspace, start, criterion)
    {
        Tolerance = tolerance;
        (_counts, _squares, _floors) = (new double[Point.Length], new double[Point.Length], new double[Point.Length]);
        foreach ((int experiment, int index, Binding scale) in PlainSeries().Where(each => !each.Scale.IsKnown))
        {
            IsHeld[scale.Unknown] = true;
            _counts[scale.Unknown] += Problem.Unknowns[scale.Unknown].IsFixed
                ? 0
                : Problem.Experiments[experiment].Series[index].Count;
            _floors[scale.Unknown] = Math.Max(_floors[scale.Unknown], Problem.Statistics[experiment][index].NoiseFloor);
        }
    }

    public Tolerance Tolerance { get; set; }

    /// <summary>The steps that an integration may take for each time that it reports, besides 50 times as many in all.</summary>
    public int StepsPerTime { get; set; } = 2000;

    /// <summary>If set, the next evaluations fill in one track for each experiment.</summary>
    public Predictions[]? Predictions { get; private set; }

    /// <summary>The priors' part of the cost.</summary>
    public double Priors { get; private set; }

    /// <summary>The distance that each state moved, up and down, in the last evaluation.</summary>
    public double[] TotalVariation =>
        [.. Enumerable.Range(0, Problem.StateCount).Select(state => Stretches.Sum(stretch => stretch.TotalVariation[state]))];

    protected abstract IReadOnlyList<Stretch> Stretches { get; }

    /// <summary>The states and predictions where the objective stands, as far as the model can be followed.</summary>
    public Predictions[] Record()
    {
        Predictions[] predictions = Predictions = [.. Problem.Experiments.Select(experiment => new Predictions(Problem, experiment))];
        Start();
        Predictions = null;
        return predictions;
    }

    public override void Accept(double cost)
    {
        base.Accept(cost);
        Priors = PriorCost();
        // Sizes set the tolerances, so small changes are passed over to keep the cost one smooth function.
        for (int state = 0; state < Sizes.Length; state++)
        {
            double peak = 0;
            foreach (Stretch stretch in Stretches)
                peak = Math.Max(peak, stretch.Peaks[state]);
            if (peak > 1e-150 && (peak > 3 * Sizes[state] || peak < Sizes[state] / 3))
                Sizes[state] = peak;
        }
    }

    protected Stretch NewStretch(int experiment, int first, int end) =>
        new(
            experiment,
            first,
            end,
            new Misfit(Problem.Experiments[experiment].Series.Length),
            new double[Problem.StateCount],
            new double[Problem.StateCount]
        );

    /// <summary>Integrates a stretch, from the experiment's own start if <paramref name="from"/> is empty.</summary>
    protected bool Run(
        Worker worker,
        Stretch stretch,
        double[] point,
        Sensitivity? sensitivity,
        ReadOnlySpan<double> from,
        bool isStart = true
    )
    {
        (Simulator simulator, Experiment experiment) = (worker.Simulator, Problem.Experiments[stretch.Experiment]);
        ReadOnlySpan<double> times = experiment.Times.AsSpan(stretch.First, stretch.End - stretch.First);
        (simulator.Tolerance, simulator.StepBudget) = (Tolerance, StepsPerTime * (50L + times.Length));
        Sizes.CopyTo(simulator.Sizes, 0);
        worker.Pass.Predictions = Predictions?[stretch.Experiment];
        worker.Pass.Begin(
            stretch.Experiment,
            stretch.First,
            point,
            Criterion,
            stretch.Misfit,
            SimdRow.VectorsFor(sensitivity?.AllColumns ?? 0)
        );
        bool succeeded = from.IsEmpty
            ? simulator.Run(experiment.Protocol, point, sensitivity, times, worker.Pass)
            : simulator.RunFrom(
                isStart ? experiment.Protocol.Start : experiment.Times[stretch.First - 1],
                from,
                isStart,
                experiment.Protocol,
                point,
                sensitivity,
                times,
                worker.Pass
            );
        worker.Pass.End();
        simulator.Peaks.CopyTo(stretch.Peaks);
        simulator.TotalVariation.CopyTo(stretch.TotalVariation);
        if (!succeeded)
            (Workspace.Failure, stretch.Misfit.Cost) = (simulator.Failure ?? Workspace.Failure, double.NaN);
        return succeeded || Predictions is not null;
    }

    /// <summary>The cost of the stretches last run, with the trial's closed-form noise scales brought up to date.</summary>
    protected double MeasurementCost()
    {
        double cost = 0;
        Array.Clear(_squares);
        foreach (Stretch stretch in Stretches)
        {
            cost += stretch.Misfit.Cost;
            for (int index = 0; !Criterion.IsLeastSquares && index < stretch.Misfit.Squares.Length; index++)
            {
                if (Problem.Statistics[stretch.Experiment][index].PlainScale is not { } scale)
                    continue;
                if (scale.IsKnown)
                    cost += stretch.Misfit.Squares[index] / (2 * scale.Value * scale.Value);
                else
                    _squares[scale.Unknown] += stretch.Misfit.Squares[index];
            }
        }
        if (Criterion.IsLeastSquares || !double.IsFinite(cost + _squares.Sum()))
            return cost + _squares.Sum() + PriorCost();
        for (int i = 0; i < Trial.Length; i++)
        {
            if (_counts[i] > 0)
                Trial[i] = Problem.Unknowns[i].Bounds.Clamp(Math.Max(Math.Sqrt(_squares[i] / _counts[i]), _floors[i]));
            cost += _squares[i] == 0 ? 0 : _squares[i] / (2 * Trial[i] * Trial[i]);
        }
        foreach ((int experiment, int index, Binding scale) in PlainSeries())
            cost +=
                (Problem.Experiments[experiment].Series[index].Count * Math.Log(scale.In(Trial)))
                + Problem.Statistics[experiment][index].Constant;
        return cost + PriorCost();
    }

    /// <summary>Empties the model of all but the priors and the closed-form scales, whose information is 2n/σ².</summary>
    protected void BeginLikelihoodModel()
    {
        BeginModel();
        for (int i = 0; !Criterion.IsLeastSquares && i < Point.Length; i++)
        {
            if (_counts[i] > 0)
                AddToModel(i, 0, 2 * _counts[i] / (Point[i] * Point[i]));
        }
    }

    private IEnumerable<(int Experiment, int Index, Binding Scale)> PlainSeries()
    {
        for (int experiment = 0; experiment < Problem.Experiments.Count; experiment++)
        {
            for (int index = 0; index < Problem.Statistics[experiment].Length; index++)
            {
                if (Problem.Statistics[experiment][index].PlainScale is { } scale)
                    yield return (experiment, index, scale);
            }
        }
    }
}
