using OdeFit.Likelihood;
using OdeFit.Numerics;
using OdeFit.Optimization;
using OdeFit.Problems;
using OdeFit.Uncertainty.Bootstrap;
using OdeFit.Uncertainty.Predicting;

namespace OdeFit.Uncertainty.Populations;

/// <summary>
/// A visual predictive check: the study is simulated many times at the estimates, with new effects and noise but each subject's
/// own doses, covariates and times. Each simulation has a random stream of its own.
/// </summary>
internal sealed class PredictiveCheck
{
    // These bound the cost, whatever the size of the study.
    private const int MaxSubjects = 500, MaxObservables = 12, ManySubjects = 125;

    // Percentiles are drawn to about three digits.
    private const double Tolerance = 1e-5;

    // Apart from the streams of the fit's starts, which have the same seed.
    private const long FirstStream = 1L << 40;

    private readonly FittedProblem _fit;
    private readonly int[] _subjects;

    /// <param name="fit">Of a population.</param>
    /// <param name="typical">See <see cref="PopulationResiduals.Typical"/>.</param>
    public PredictiveCheck(FittedProblem fit, Predictions[] typical)
    {
        (_fit, Problem problem, var random) = (fit, fit.Problem, new RandomStream(fit.Options.Seed, FirstStream - 1));
        _subjects = [.. Enumerable.Range(0, problem.Experiments.Count).OrderBy(_ => random.Uniform()).Take(MaxSubjects).Order()];
        (Simulations, IsCorrected) = (_subjects.Length > ManySubjects ? 100 : 200, !new TypicalSubject(problem).AreAlike);
        Observables =
        [
            .. _subjects
                .SelectMany(subject => problem.Experiments[subject].Series.Select((each, index) => (subject, index, each)))
                .GroupBy(series => series.each.Observable.Name, series => (series.subject, series.index)).Take(MaxObservables)
                .Select(series => new BinnedPercentiles(problem, [.. series], IsCorrected ? typical : null, Simulations)),
        ];
        int threads = Math.Clamp(fit.Options.Threads ?? Environment.ProcessorCount, 1, Simulations);
        (var workspaces, int[] failures) = (new Workspace?[threads], new int[Simulations]);
        Threads.Share(threads, Simulations, (thread, simulation) =>
            failures[simulation] =
                Simulate(workspaces[thread] ??= new Workspace(problem, 1, CancellationToken.None), simulation));
        Failures = failures.Sum();
    }

    public BinnedPercentiles[] Observables { get; }

    /// <summary>How many of the subjects take part.</summary>
    public int Subjects => _subjects.Length;

    public int Simulations { get; }

    /// <summary>Whether values are prediction-corrected, since the subjects' doses or covariates differ.</summary>
    public bool IsCorrected { get; }

    /// <summary>How many simulated subjects could not be followed to their last time.</summary>
    public int Failures { get; }

    private int Simulate(Workspace workspace, int simulation)
    {
        (Problem problem, Optimum optimum, double[] point) = (_fit.Problem, _fit.Solution.Optimum!, [.. _fit.Solution.Point]);
        (var random, var likelihood) =
            (new RandomStream(_fit.Options.Seed, FirstStream + simulation), new NegativeLogLikelihood(workspace));
        var settings = new EvaluationSettings(
            Criterion.Likelihood, optimum.Tolerance with { Relative = Math.Max(optimum.Tolerance.Relative, Tolerance) },
            optimum.Iterate.Sizes);
        (double[][][] drawn, int failures) = (new double[problem.Experiments.Count][][], 0);
        foreach (int subject in _subjects)
        {
            (Experiment experiment, Population population) = (problem.Experiments[subject], problem.Population!);
            var truth = new Predictions(problem, experiment);
            population.Put(subject, population.Draw(subject, point, random), point);
            likelihood.Fill(workspace.Main, LikelihoodTerm.Whole(problem, subject), point, settings, new(Predictions: truth));
            drawn[subject] = [.. experiment.Series.Select((_, index) => NoiseDraws.Series(experiment, truth, index, random))];
            failures += Array.Exists(drawn[subject], values => Array.Exists(values, double.IsNaN)) ? 1 : 0;
        }
        foreach (BinnedPercentiles observable in Observables)
            observable.Add(simulation, drawn);
        return failures;
    }
}
