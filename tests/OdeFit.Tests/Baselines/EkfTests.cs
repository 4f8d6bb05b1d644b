using MathNet.Numerics.LinearAlgebra;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Baselines;

public class EkfTests
{
    private const string Spring = "x' = v\nv' = u - 4*x - 0.5*v";
    private const double Step = 0.1, Initial = 9, Measurement = 0.04, Process = 0.3;

    private static readonly Trajectory Data =
        Simulate(Spring, "u=3, x=2, v=1", Grid(0, 3, 31), new SimulationOptions { NoiseStandardDeviation = 0.2 });

    [Theory]
    [InlineData(true, true)]
    [InlineData(true, false)]
    [InlineData(false, true)]
    [InlineData(false, false)]
    public void EqualsTheKalmanFilterAndSmootherOnALinearSystem(bool isEuler, bool isSmoothed)
    {
        var method = new EkfMethod
        {
            Euler = isEuler,
            Unsmoothed = !isSmoothed,
            SinglePass = true,
            InitialVariance = Initial,
            MeasurementVariance = Measurement,
            ProcessVariance = Process,
        };
        FitResult fit = Fit(Spring, Dataset.FromColumns(Data.Times, ("x", Data["x"])),
            new FitOptions { Method = method, Guess = Values("u=1, x=1, v=0"), RelativeTolerance = 1e-11 });

        (List<Vector<double>> means, Matrix<double> last) = Textbook(Propagator(isEuler), isSmoothed);
        foreach ((int i, Vector<double> mean) in means.Index())
        {
            Near(mean[0], fit.Experiments[0].States["x"][i], 1e-8, 1e-8);
            Near(mean[1], fit.Experiments[0].States["v"][i], 1e-8, 1e-8);
        }
        Near(means[^1][2], fit.Parameters["u"].Value, 1e-8);
        Near(Math.Sqrt(last[2, 2]), fit.Parameters["u"].StandardError, 1e-8);
    }

    [Fact]
    public void EstimatesTheNoiseAndAgreesWithTheLikelihood()
    {
        Case problem = Case.All["predation"];
        FitResult filtered = Fit(problem.Model, problem.Data(0.1, 201), new FitOptions { Method = new EkfMethod() });
        FitResult best = Fit(problem.Model, problem.Data(0.1, 201));
        Near(best.Observables["x"].Sigma!.Value, filtered.Observables["x"].Sigma, 0.05);
        foreach ((string name, Estimate estimate) in best.Parameters)
        {
            Near(estimate.Value, filtered.Parameters[name].Value, 0, estimate.StandardError!.Value);
            Near(estimate.StandardError.Value, filtered.Parameters[name].StandardError, 0.15);
        }
    }

    [Fact]
    public void GivesNoErrorForWhatTheDataCannotDetermine()
    {
        FitResult fit = Fit("x' = s - (a + b)*x", Case.All["decay"].Data(), new FitOptions { Method = new EkfMethod() });
        Assert.Contains("unidentifiable", fit.Codes());
        Assert.Null(fit.Parameters["a"].StandardError);
        Near(1, fit.Parameters["s"].Value, 0.03);
    }

    [Fact]
    public void WarnsWhenItsVariancesAreTooSmall()
    {
        var method = new EkfMethod { MeasurementVariance = 1e-4, ProcessVariance = 0 };
        Assert.Contains("overconfident", Fit(Spring, Data.ToDataset(), new FitOptions { Method = method }).Codes());
    }

    [Fact]
    public void AStoppedFitKeepsItsLastWholePass()
    {
        using var source = new CancellationTokenSource();
        var options = new FitOptions { Method = new EkfMethod(), RelativeTolerance = 1e-13 };
        FitResult fit = Estimator.Fit(Model.Parse(Spring), Data.ToDataset(), options, new Stopper(source), source.Token);
        Assert.Equal((FitStatus.Cancelled, 1), (fit.Status, fit.Iterations));
        Assert.True(fit.Experiments[0].States.IsComplete);
        Assert.Equal(fit.Trace!["u"][^1], fit.Parameters["u"].Value);
    }

    /// <summary>I + hA for Euler, else the series of e^hA, over (x, v, u).</summary>
    private static Matrix<double> Propagator(bool isEuler)
    {
        Matrix<double> a = Step * Matrix<double>.Build.DenseOfArray(new[,] { { 0, 1, 0 }, { -4, -0.5, 1 }, { 0, 0, 0 } });
        Matrix<double> term = Matrix<double>.Build.DenseIdentity(3), sum = term;
        for (int power = 1; power <= (isEuler ? 1 : 20); power++)
            sum += term = term * a / power;
        return sum;
    }

    /// <summary>The covariance form of the filter, and the Rauch-Tung-Striebel smoother.</summary>
    private static (List<Vector<double>> Means, Matrix<double> Last) Textbook(Matrix<double> f, bool isSmoothed)
    {
        Matrix<double> q = Matrix<double>.Build.DenseOfDiagonalArray([Process * Step, Process * Step, 0]);
        Matrix<double> p = Initial * Matrix<double>.Build.DenseIdentity(3);
        Vector<double> mean = Vector<double>.Build.Dense([1, 0, 1]);
        (List<Vector<double>> means, List<Matrix<double>> covariances) = ([], []);
        foreach (double y in Data["x"])
        {
            Vector<double> gain = p.Column(0) / (p[0, 0] + Measurement);
            means.Add(mean + (gain * (y - mean[0])));
            covariances.Add(p - gain.OuterProduct(p.Row(0)));
            (mean, p) = (f * means[^1], (f * covariances[^1] * f.Transpose()) + q);
        }
        for (int i = means.Count - 2; isSmoothed && i >= 0; i--)
            means[i] += covariances[i] * f.Transpose() * ((f * covariances[i] * f.Transpose()) + q)
                .Solve(means[i + 1] - (f * means[i]));
        return (means, covariances[^1]);
    }

    private sealed class Stopper(CancellationTokenSource source) : IProgress<FitProgress>
    {
        public void Report(FitProgress value) => source.Cancel();
    }
}
