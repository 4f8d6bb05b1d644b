using OdeFit.Problems;

namespace OdeFit.Reports.Figures;

/// <summary>One series of one experiment, and what the fit makes of it.</summary>
internal sealed record SeriesView(FitResult Fit, int ExperimentIndex, int Index)
{
    public Experiment Experiment => Fit.Problem.Experiments[ExperimentIndex];

    public Series Series => Experiment.Series[Index];

    public string Name => Series.Observable.Name;

    public double[] Times => Array.ConvertAll(Series.TimeIndices, time => Experiment.Times[time]);

    public double[] Fitted => Fit.Predictions[ExperimentIndex].Values[Index];

    /// <summary>False if it was measured only at the steady state.</summary>
    public bool HasFiniteTime => double.IsFinite(Experiment.Times[Series.TimeIndices[0]]);

    public bool SpansDecades => Series.Values.Max() > 100 * Series.Values.Min();

    /// <summary>Whether the method has a model of the noise, and so residuals in units of it.</summary>
    public bool HasNoiseModel => Fit.Solution.Optimum is not null;

    public double[] Residuals =>
        HasNoiseModel ? Fit.Predictions[ExperimentIndex].StandardResiduals(Index)
            : Fit.Predictions[ExperimentIndex].Residuals(Index);

    /// <summary>The mean squared residual, in units that can be compared between observables.</summary>
    public double Misfit
    {
        get
        {
            double unit = HasNoiseModel ? 1 : Fit.Problem.Statistics[ExperimentIndex][Index].Spread;
            return Residuals.Sum(residual => double.IsNaN(residual) ? 0 : residual * residual) / (Series.Count * unit * unit);
        }
    }

    public static SeriesView[] All(FitResult fit) =>
        [.. fit.Problem.Experiments.SelectMany((experiment, e) => experiment.Series.Select((_, s) => new SeriesView(fit, e, s)))];
}
