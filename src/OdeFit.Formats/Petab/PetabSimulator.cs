using System.Runtime.Intrinsics;
using OdeFit.Data;
using OdeFit.Diagnostics;
using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Problems;

namespace OdeFit.Formats.Petab;

/// <summary>Runs every experiment of a problem at one point, and compares it with the measurements row by row.</summary>
internal static class PetabSimulator
{
    public static PetabSimulation Run(PetabProblem source, SimulationOptions options, CancellationToken cancellation)
    {
        (Problem problem, double[] point) = source.AtValues(options.Values);
        var simulator = new Simulator(problem.Compiled)
        {
            Tolerance = problem.ToleranceAt(options.RelativeTolerance, options.AbsoluteTolerance),
            Cancellation = cancellation,
        };
        var pass = new MeasurementPass(problem, simulator.Rhs);
        List<FitWarning> warnings = [.. source.Model.Warnings];
        Dictionary<Measurement, double> simulations = [];
        double logLikelihood = 0, chi2 = 0;
        bool isComplete = true;
        foreach ((int index, Measurement[][] rows) in source.Rows.Index())
        {
            Experiment experiment = problem.Experiments[index];
            var fitted = new Predictions(problem, experiment);
            var observer = new Restarting(pass, LikelihoodTerm.Whole(problem, index), fitted, point);
            if (Simulation.Run(simulator, experiment.Protocol, point, null, experiment.Times, observer) is { } failure)
            {
                warnings.Add(new FitWarning(
                    WarningCode.IntegrationFailed, $"The simulation of '{experiment.Name}' ended early: {failure.Describe()}"));
                isComplete = false;
            }
            foreach ((int place, Series series) in experiment.Series.Index())
            {
                double[] residuals = fitted.StandardResiduals(place), predictions = fitted.Values[place];
                foreach ((int row, Measurement measurement) in rows[place].Index())
                {
                    simulations[measurement] = predictions[row];
                    if (double.IsNaN(measurement.Value))
                        continue;
                    chi2 += residuals[row] * residuals[row];
                    (double target, double scale) = (series.Targets[row], fitted.Scales[place][row]);
                    logLikelihood -= Loss.Of(series.Noise, target, Censoring.None, predictions[row], scale, default).Cost;
                }
            }
        }
        if (isComplete && !double.IsFinite(logLikelihood))
        {
            warnings.Add(new FitWarning(
                WarningCode.NoLikelihood, "The likelihood is not finite. Look for a noise formula that is not above 0, "
                + "and for a simulated value that is not finite, or not above 0 on a log scale."));
        }
        return new PetabSimulation(
            source.Tables, [.. source.Tables.Measurements.Select(each => simulations[each])], logLikelihood, chi2, warnings)
        {
            LogPrior = source.Tables.LogPrior(point),
        };
    }

    /// <summary>Begins the comparison afresh with each run, since one that stalls is tried again.</summary>
    private sealed class Restarting(MeasurementPass pass, LikelihoodTerm term, Predictions fitted, double[] point)
        : IObserver
    {
        public void Started(Vector256<double>[] state)
        {
            pass.Begin(term, point, Criterion.Likelihood, new(Predictions: fitted));
            pass.Started(state);
        }

        public bool Observe(int index, Vector256<double>[] now, Vector256<double>[] before) => pass.Observe(index, now, before);
    }
}
