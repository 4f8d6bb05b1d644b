using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Statistics;
using OdeFit.Tests.Petab;
using OdeFit.Tests.Uncertainty;
using OdeFit.Uncertainty.Sampling;
using static OdeFit.Tests.Fits;
using static OdeFit.Tests.Sampling.Posteriors;

namespace OdeFit.Tests.Sampling;

/// <summary>Draws against posteriors that are known in closed form, or by integrating over a grid.</summary>
public sealed class ClosedFormTests
{
    // The mean of x is 0.2, with a standard error of 0.5.
    private const string Level = "x' = 0\nx(0) = a\nnoise x ~ normal(1)\n";

    private static readonly Dataset Four = Table("t,x\n0,0.9\n1,-0.6\n2,0.4\n3,0.1");

    [Fact]
    public void WhatNoMeasurementDependsOnKeepsItsPrior()
    {
        PosteriorResult posterior = Fit(Level + """
            y' = n + ln + lp + u + e + g + b + half + box; y(0) = 0
            prior n ~ normal(3, 2); prior ln ~ lognormal(-1, 0.7); prior lp ~ laplace(-2, 0.5); prior u ~ uniform(1, 9)
            prior e ~ exponential(4); prior g ~ gamma(3, 2); prior b ~ beta(2, 5)
            prior half ~ normal(0, 3); param half <= 0; param box in [0.01, 100]
            """, Four).Draw(2000);
        Follow(posterior.Draws["n"], x => Normal.CDF(3, 2, x));
        Follow(posterior.Draws["ln"], x => LogNormal.CDF(-1, 0.7, x));
        Follow(posterior.Draws["lp"], x => Laplace.CDF(-2, 0.5, x));
        Follow(posterior.Draws["u"], x => (x - 1) / 8);
        Follow(posterior.Draws["e"], x => Exponential.CDF(4, x));
        Follow(posterior.Draws["g"], x => Gamma.CDF(3, 2, x));
        Follow(posterior.Draws["b"], x => Beta.CDF(2, 5, x));
        Follow(posterior.Draws["half"], x => 2 * Normal.CDF(0, 3, x));
        Follow(posterior.Draws["box"], x => (x - 0.01) / 99.99);
        Assert.Contains("box", Assert.Single(posterior.Warnings, each => each.Code == "unidentifiable").Message);
    }

    [Fact]
    public void APriorThatUsesParametersHasNoFunnel()
    {
        PosteriorResult posterior = Fit(Level + """
            y' = b + c + g; y(0) = 0
            prior b, c ~ normal(a, s); prior s ~ lognormal(0, 1.5); prior g ~ gamma(3, r); prior r ~ gamma(6, 2)
            """, Four).Draw();
        Follow(posterior.Draws["s"], x => LogNormal.CDF(0, 1.5, x));
        Follow(posterior.Draws["b"].Select((b, i) => (b - posterior.Draws["a"][i]) / posterior.Draws["s"][i]), x =>
            Normal.CDF(0, 1, x));
        Follow(posterior.Draws["g"].Zip(posterior.Draws["r"], (g, r) => g * r), x => Gamma.CDF(3, 1, x));
        Assert.True(posterior.IsConverged);
    }

    [Theory]
    [InlineData("", -4, 4)]
    [InlineData("param a >= 0.5", 0.5, 4)]
    [InlineData("param a <= 0", -4, 0)]
    [InlineData("param a in [-0.3, 0.4]", -0.3, 0.4)]
    [InlineData("param a in [1, 3]", 1, 3)]
    public void ABoundCutsOffTheLikelihoodEvenAtItsPeak(string bounds, double from, double to) =>
        Follow(Fit(Level + bounds, Four).Draw().Draws["a"], OnGrid(from, to, a => Normal.PDF(0.2, 0.5, a)));

    [Theory]
    [InlineData("param a > 0", 0)]
    [InlineData("param a >= 0", 1)]
    [InlineData("param a > 0\nparam a < 50", 0)]
    public void OnlyWhatIsDeclaredPositiveIsFlatInItsLogarithm(string bounds, int extraShape) => Follow(
        Fit($"x' = 0\nx(0) = a\nnoise x ~ poisson\n{bounds}", Table("t,x\n0,1\n1,0\n2,2")).Draw().Draws["a"],
        x => Gamma.CDF(3 + extraShape, 3, x));

    [Theory]
    [InlineData("log10", "|", true)]
    [InlineData("log10", "uniform|0.01;100", false)]
    [InlineData("lin", "|", false)]
    public void APetabParameterIsFlatOnItsScale(string scale, string prior, bool isLogarithmic)
    {
        (Model model, Dataset data) = new SmallProblem
        {
            Parameters = $"{SmallProblem.ParameterHeader}|objectivePriorType|objectivePriorParameters / k|log10|0.01|100|0.5|1|"
                + $"parameterScaleNormal|-1;0.2 / u|{scale}|0.01|100|1|1|{prior}",
            Observables = "b|B|1",
            Measurements = "b|c1|0.1|4",
        }.Read();
        PosteriorResult posterior = Estimator.Fit(model, data, cancellationToken: TestContext.Current.CancellationToken).Draw();
        Follow(posterior.Draws["u"], x => isLogarithmic ? (Math.Log10(x) + 2) / 4 : (x - 0.01) / 99.99);
        Follow(posterior.Draws["k"], x => Normal.CDF(-1, 0.2, Math.Log10(x)));
    }

    [Fact]
    public void AStraightLineHasStudentsPosteriorAndItsBands()
    {
        var line = new Line();
        FitResult fit = Fit(Line.Model + "\nreport late = a + 10*b", line.Data);
        PosteriorResult posterior = fit.Draw(draws: null);
        Follow(posterior.Draws["b"], x => StudentT.CDF(line.Slope, line.Deviation / Math.Sqrt(line.Spread), 6, x));
        Follow(posterior.Draws["late"], x => StudentT.CDF(line.At(10), line.Deviation * Math.Sqrt(line.Leverage(10)), 6, x));
        Follow(posterior.Draws["noise(x)"], x => 1 - ChiSquared.CDF(6, 6 * Math.Pow(line.Deviation / x, 2)));
        Assert.Empty(posterior.Warnings);
        Assert.All(
            posterior.Parameters.Values, each => Assert.True(each.BulkEss > 400 && each.TailEss > 400 && each.RHat < 1.01));

        Prediction ahead = fit.Predict(
            [3, 10], new PredictionOptions { Posterior = posterior, IncludeDerived = true },
            TestContext.Current.CancellationToken);
        double Half(double variance) => line.Quantile * line.Deviation * Math.Sqrt(variance);
        Near(Half(line.Leverage(10)), (ahead.Upper["x"][1] - ahead.Lower["x"][1]) / 2, 0.1);
        Near(Half(1 + line.Leverage(3)), (ahead.PredictionUpper["x"][0] - ahead.PredictionLower["x"][0]) / 2, 0.1);
        Near(line.At(10), ahead.Values["x"][1], 0, 0.05 * Half(line.Leverage(10)));
        Near(posterior.Derived["late"].StandardDeviation, ahead.Derived["late"].StandardError, 0.05);
    }

    [Fact]
    public void CensoredLaplaceNoiseMatchesAGrid()
    {
        PosteriorResult posterior = Fit(
            "x' = -k*x\nx(0) = 5\nnoise x ~ laplace(0.3)\nprior k ~ exponential(1)", Table("t,x\n1,3.3\n2,1.5\n3,<1\n4,<1"))
                .Draw();
        double Mean(double k, double t) => 5 * Math.Exp(-k * t);
        Follow(posterior.Draws["k"],
            OnGrid(0, 4, k => Math.Exp(-k) * Laplace.PDF(Mean(k, 1), 0.3, 3.3) * Laplace.PDF(Mean(k, 2), 0.3, 1.5)
            * Laplace.CDF(Mean(k, 3), 0.3, 1) * Laplace.CDF(Mean(k, 4), 0.3, 1)));
    }

    [Theory]
    [InlineData(0.02)]
    [InlineData(3)]
    public void APopulationsDeviationMatchesItsMarginalLikelihood(double spread)
    {
        double[][] values = [.. Enumerable.Range(0, 7).Select(s => Noisy([0, 1], _ => 5 + (spread * (s - 3) / 2), 0.4, s))];
        FitResult fit = Fit("x' = 0\nx(0) = a\nrandom a ~ normal\nnoise x ~ normal(0.4)", Subjects(values));
        PosteriorResult posterior = fit.Draw();
        double squares = 6 * values.Select(each => each.Average()).Variance();
        Follow(posterior.Draws["sd(a)"], OnGrid(0, 20 * (spread + 0.3), sd =>
            Math.Pow((sd * sd) + 0.08, -3) * Math.Exp(-squares / 2 / ((sd * sd) + 0.08))));
        Assert.Equal((true, 7), (posterior.IsConverged, posterior.Subjects.Count));

        // A new subject is a + sd·η, each from a draw of its own.
        var options = new PredictionOptions { Posterior = posterior, Subject = PredictedSubject.New, Samples = 4000 };
        double upper = fit.Predict([1], options, TestContext.Current.CancellationToken).Upper["x"][0];
        Near(0.975, posterior.Draws["a"].Zip(posterior.Draws["sd(a)"], (a, sd) => Normal.CDF(a, sd, upper)).Average(), 0.01);
    }

    [Fact]
    public void CorrelationsThatTheDataSaysNothingOfAreAlikeInAnyOrder()
    {
        PosteriorResult posterior = Fit(
            Level + "y' = b + c + d; y(0) = 0\nrandom b, c, d ~ normal correlated\nprior b, c, d ~ normal(0, 1)\n"
            + "prior sd(b), sd(c), sd(d) ~ gamma(3, 2)", Subjects([[0.1, 0.5], [0.9, -0.3]])).Draw(500);
        (var first, var second, var partial) =
            (posterior.Draws["corr(b:c)"], posterior.Draws["corr(b:d)"], posterior.Draws["corr(c:d|b)"]);
        // Each correlation of a uniformly drawn 3 by 3 matrix has the density √(1 − r²).
        Follow(first, x => Beta.CDF(1.5, 1.5, (x + 1) / 2));
        Follow(
            first.Select((r, i) => (r * second[i]) + (partial[i] * Math.Sqrt((1 - (r * r)) * (1 - (second[i] * second[i]))))),
            x => Beta.CDF(1.5, 1.5, (x + 1) / 2));
        Follow(posterior.Draws["sd(c)"], x => Gamma.CDF(3, 2, x));
    }

    [Fact]
    public void AChangingRatesSmoothnessIsAveragedOver()
    {
        double[] times = Grid(0, 7, 8), values = [1.1, 0.7, 1.3, 1.6, 1.2, 1.9, 1.5, 2.1];
        PosteriorResult posterior = Fit(
            "y' = 0\ny(0) = 0\nobserve x = k\nparam k(t) every 1\nnoise x ~ normal(0.3)",
            Dataset.FromColumns(times, ("x", values))).Draw();
        // The differences of the data are a moving average, whatever the first knot.
        Vector<double> steps = Vector<double>.Build.Dense(7, i => values[i + 1] - values[i]);
        Follow(posterior.Draws["k(sd)"], OnGrid(0, 4, sd =>
        {
            var covariance = Matrix<double>.Build.Dense(
                7, 7, (i, j) => i == j ? (sd * sd) + 0.18 : Math.Abs(i - j) == 1 ? -0.09 : 0).Cholesky();
            return Math.Exp(-(covariance.DeterminantLn + (steps * covariance.Solve(steps))) / 2);
        }, cells: 400));
    }

    [Fact]
    public void TwoModesGetTheirShares()
    {
        PosteriorResult posterior = Fit(
            "x' = 0\nx(0) = a^2\nnoise x ~ normal(0.2)\nprior a ~ normal(1, 2)", Table("t,x\n0,4.1\n1,3.9")).Draw();
        Follow(posterior.Draws["a"], OnGrid(-3, 3, a => Normal.PDF(1, 2, a) * Normal.PDF(a * a, 0.2 / Math.Sqrt(2), 4)));
        Assert.Equal(["several-modes"], posterior.Codes());
    }

    [Theory]
    [InlineData("lognormal(2, 1)", 2.24)]
    [InlineData("gamma(2, 0.3)", 2.27)]
    public void AMirrorImageThatNoStartReachedIsFound(string prior, double odds)
    {
        double[] times = [0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 24];
        double[] logs = Noisy(times, t => Math.Log(12.5 * (Math.Exp(-0.2 * t) - Math.Exp(-t))), 0.1, 2);
        FitResult fit = Fit(
            "g' = -ka*g\nc' = ka*g/V - ke*c\ng(0) = 100; c(0) = 0\nparam ka, ke > 0\nnoise c ~ lognormal(0.1)\nprior V ~ "
                + prior,
            Dataset.FromColumns(times, ("c", Array.ConvertAll(logs, Math.Exp))),
            new FitOptions { Method = new AutoMethod { Starts = 1 }, Guess = Values("ka=0.2, ke=1, V=2") });
        PosteriorResult posterior = fit.Draw(500);
        // The two fit alike, with volumes near 2 and 10, so their odds are those of the prior of log V.
        Near(odds / (1 + odds), posterior.Draws["V"].Average(volume => volume > 5 ? 1 : 0), 0, 0.05);
    }

    [Fact]
    public void TheDiagnosticsAreThoseOfArviZ()
    {
        static double[] Chain(int number)
        {
            (long state, double value) = (number + 1, 0);
            return [.. Enumerable.Range(0, 300).Select(_ =>
                Math.Exp(value =
                    (0.6 * value) + ((1 + (0.2 * number)) * (((state = state * 48271 % 2147483647) / 2147483647.0) - 0.5))))];
        }
        var mixing = RankMixing.Of([Chain(0), Chain(1), Chain(2)]);
        Near(1.0270058, mixing.RHat, 1e-7);
        Near(182.34512, mixing.Bulk, 1e-7);
        Near(401.43577, mixing.Tail, 1e-7);
    }
}
