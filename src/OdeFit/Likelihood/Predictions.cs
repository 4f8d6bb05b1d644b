using OdeFit.Data;
using OdeFit.Integration;
using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Likelihood;

/// <summary>
/// The states at one experiment's times, and what they predict for each measurement. NaN where a run did not reach.
/// </summary>
internal sealed class Predictions(Problem problem, Experiment experiment)
{
    /// <summary>By state, then time.</summary>
    public double[][] States { get; } = [.. problem.System.States.Select(_ => Unset(experiment.Times.Length))];

    /// <summary>By series, then measurement.</summary>
    public double[][] Values { get; } = [.. experiment.Series.Select(series => Unset(series.Count))];

    /// <summary>The noise scale of each measurement.</summary>
    public double[][] Scales { get; } = [.. experiment.Series.Select(series => Unset(series.Count))];

    /// <summary>The memory of each series' noise; 0 where its errors are independent.</summary>
    public double[] Memories { get; } = new double[experiment.Series.Length];

    /// <summary>From states that came from elsewhere than an integration, by state and then time.</summary>
    public static Predictions Of(Problem problem, int index, ReadOnlySpan<double> unknowns, double[][] states)
    {
        Experiment experiment = problem.Experiments[index];
        var rhs = new SensitivityRhs(problem.Compiled);
        (var pass, var predictions) = (new MeasurementPass(problem, rhs), new Predictions(problem, experiment));
        var now = new Quad[rhs.StateVectors];
        rhs.Bind(experiment.Protocol.Parameters, unknowns, null);
        pass.Begin(LikelihoodTerm.Whole(problem, index), unknowns, Criterion.Likelihood, new(Predictions: predictions));
        for (int i = 0; i < experiment.Times.Length; i++)
        {
            for (int state = 0; state < states.Length; state++)
                now.Numbers()[state] = states[state][i];
            if (i == 0)
                pass.Started(now);
            pass.Observe(i, now, now);
        }
        return predictions;
    }

    public void SetStates(int timeIndex, ReadOnlySpan<double> states)
    {
        for (int state = 0; state < States.Length; state++)
            States[state][timeIndex] = states[state];
    }

    public void SetPrediction(int series, int row, double value, double scale) =>
        (Values[series][row], Scales[series][row]) = (value, scale);

    /// <summary>Measured minus predicted, on the log scale for lognormal noise; NaN for a censored value.</summary>
    public double[] Residuals(int index)
    {
        Series series = experiment.Series[index];
        double[] residuals = new double[series.Count];
        for (int row = 0; row < residuals.Length; row++)
        {
            double predicted = series.Noise.IsOfLogarithm ? Math.Log(Values[index][row]) : Values[index][row];
            residuals[row] = series.IsUncensored(row) ? series.Targets[row] - predicted : double.NaN;
        }
        return residuals;
    }

    /// <summary>The residuals in units of their noise.</summary>
    public double[] StandardResiduals(int index)
    {
        double[] residuals = Residuals(index);
        for (int row = 0; row < residuals.Length; row++)
            residuals[row] /= Deviation(index, row);
        return residuals;
    }

    /// <summary>
    /// The standard residuals, each less what the one before predicts of it and again in units of its deviation. Under the
    /// model they are independent, whether or not the noise is.
    /// </summary>
    public double[] Innovations(int index)
    {
        (double[] residuals, double memory) = (StandardResiduals(index), Memories[index]);
        var noise = new NoiseMemory(experiment, experiment.Series[index]);
        for (int row = residuals.Length - 1; memory > 0 && row > 0; row--)
        {
            double gap = noise.GapBefore(row), rho = NoiseMemory.Correlation(gap, memory);
            residuals[row] = (residuals[row] - (rho * residuals[row - 1])) / Math.Sqrt(NoiseMemory.FreshShare(gap, memory, rho));
        }
        return residuals;
    }

    /// <summary>
    /// The standard residuals with a censored value's residual as normal noise would have it on average. Without those the
    /// rest lie to one side, and would seem to be correlated.
    /// </summary>
    public double[] GeneralizedResiduals(int index)
    {
        (double[] residuals, Series series) = (StandardResiduals(index), experiment.Series[index]);
        for (int row = 0; series.Censoring is { } sides && row < residuals.Length; row++)
        {
            if (sides[row] == Censoring.None)
                continue;
            double predicted = series.Noise.IsOfLogarithm ? Math.Log(Values[index][row]) : Values[index][row];
            double limit = (series.Targets[row] - predicted) / Deviation(index, row);
            residuals[row] = -Loss.Of(Noise.Default, limit, sides[row], 0, 1, Criterion.Likelihood).Slope;
        }
        return residuals;
    }

    private double Deviation(int index, int row)
    {
        (Noise noise, double mean, double scale) =
            (experiment.Series[index].Noise, Math.Max(Values[index][row], 1e-10), Scales[index][row]);
        return !noise.IsCount ? scale : Math.Sqrt(mean + (noise.Family == NoiseFamily.Poisson ? 0 : scale * scale * mean * mean));
    }

    private static double[] Unset(int length)
    {
        double[] values = GC.AllocateUninitializedArray<double>(length);
        Array.Fill(values, double.NaN);
        return values;
    }
}
