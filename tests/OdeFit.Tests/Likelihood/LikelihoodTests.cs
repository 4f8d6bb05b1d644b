using MathNet.Numerics.Distributions;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Likelihood;

/// <summary>The state is constant, so each maximum is that of a plain sample, known in closed form or from Math.NET.</summary>
public sealed class LikelihoodTests
{
    private const string Constant = "x' = 0\n";
    private static readonly double[] Sample = [3, 7, 4, 12, 5, 2, 9, 6, 21];
    private static readonly Dataset Data = Dataset.FromColumns(Grid(0, 8, 9), ("x", Sample));

    public static TheoryData<string> Families =>
        ["normal(2)", "lognormal(0.5)", "laplace(2)", "student(2, 3)", "poisson", "negbin(0.5)"];

    [Theory]
    [MemberData(nameof(Families))]
    public void EachDensityIsMathNets(string family)
    {
        FitResult fit = Fit(Constant + $"noise x ~ {family}", Data, new FitOptions { Fixed = Values("x=6") });
        Near(Sample.Sum(y => Distribution(family).LogDensity(y)), fit.LogLikelihood, 1e-10);
    }

    [Theory]
    [MemberData(nameof(Families))]
    public void ACensoredValueCountsByTheProbabilityOfItsSide(string family)
    {
        FitResult fit = Fit(
            Constant + $"noise x ~ {family}",
            Table("t,x\n0,<3\n1,5\n2,>8"),
            new FitOptions { Fixed = Values("x=6") }
        );
        (Func<double, double> logDensity, Func<double, double> below) = Distribution(family);
        Near(Math.Log(below(3 - 1e-12)) + logDensity(5) + Math.Log(1 - below(8)), fit.LogLikelihood, 1e-9);
        Near(family.StartsWith("lognormal", StringComparison.Ordinal) ? Math.Pow(Math.Log(5 / 6.0), 2) : 1, fit.Rss, 1e-12);
    }

    [Fact]
    public void NormalNoiseGivesTheMeanAndStudentsInterval()
    {
        FitResult fit = Fit(Constant, Data);
        (double mean, Estimate x) = (Sample.Average(), fit.Experiments[0].Initial["x"]);
        double squares = Sample.Sum(y => (y - mean) * (y - mean)),
            error = Math.Sqrt(squares / 8 / 9);
        Near(mean, x.Value, 1e-4);
        Near(Math.Sqrt(squares / 9), fit.Observables["x"].Sigma, 1e-6);
        Near(error, x.StandardError, 1e-6);
        Near(mean + (2.306004 * error), x.Upper, 1e-4);
        Near((2 * 2) - (2 * fit.LogLikelihood!.Value), fit.Aic, 1e-12);
        Near((2 * Math.Log(9)) - (2 * fit.LogLikelihood.Value), fit.Bic, 1e-12);
    }

    [Fact]
    public void LognormalLaplaceAndPoissonGiveTheGeometricMeanTheMedianAndTheMean()
    {
        Near(Math.Exp(Sample.Average(Math.Log)), Level(Fit(Constant + "noise x ~ lognormal", Data)).Value, 1e-4);
        FitResult laplace = Fit(Constant + "noise x ~ laplace", Data);
        Near(6, Level(laplace).Value, 1e-3);
        Near(Sample.Average(y => Math.Abs(y - 6)), laplace.Observables["x"].Sigma, 1e-3);
        Estimate poisson = Level(Fit(Constant + "noise x ~ poisson", Data));
        Near(Sample.Average(), poisson.Value, 1e-4);
        Near(Math.Sqrt(Sample.Average() / 9), poisson.StandardError, 1e-4);
    }

    [Fact]
    public void StudentAndNegativeBinomialScalesMaximiseTheirLikelihoods()
    {
        AssertMaximum("student", (mean, scale) => Sample.Sum(y => StudentT.PDFLn(mean, scale, 4, y)));
        AssertMaximum("negbin", (mean, scale) =>
            Sample.Sum(y => NegativeBinomial.PMFLn(1 / (scale * scale), 1 / (1 + (mean * scale * scale)), (int)y))
        );

        static void AssertMaximum(string family, Func<double, double, double> logLikelihood)
        {
            FitResult fit = Fit(Constant + $"noise x ~ {family}", Data);
            (double mean, double scale) = (Level(fit).Value, fit.Observables["x"].Sigma!.Value);
            Near(logLikelihood(mean, scale), fit.LogLikelihood, 1e-10);
            foreach (double factor in (double[])[0.995, 1.005])
                Assert.True(
                    Math.Max(logLikelihood(mean * factor, scale), logLikelihood(mean, scale * factor)) < fit.LogLikelihood
                );
        }
    }

    [Fact]
    public void AScaleFromEachRowGivesTheWeightedMean()
    {
        Estimate x = Level(Fit(Constant + "input sd\nnoise x ~ normal(sd)", Table("t,x,sd\n0,1,1\n0,4,2\n1,2,0.5")));
        Near((1 + 1 + 8) / 5.25, x.Value, 1e-4);
        Near(1 / Math.Sqrt(5.25), x.StandardError, 1e-9);
    }

    [Fact]
    public void AScaleThatGrowsWithTheValueIsRecovered()
    {
        double[] times = Grid(0, 5, 2000);
        var random = new OdeFit.Numerics.RandomStream(3);
        double[] y = Array.ConvertAll(times, t => (50 * Math.Exp(-t)) + ((0.2 + (5 * Math.Exp(-t))) * random.Normal()));
        FitResult fit = Fit("x' = -k*x\nobserve y = x\nnoise y ~ normal(s0 + s1*y)", Dataset.FromColumns(times, ("y", y)));
        Assert.All(Values("k=1, s0=0.2, s1=0.1"), truth =>
            Near(truth.Value, fit.Parameters[truth.Key].Value, 0, 3 * fit.Parameters[truth.Key].StandardError!.Value)
        );
        Assert.Null(fit.Observables["y"].Sigma);
    }

    [Fact]
    public void PriorsMoveTheMaximumButStayOutOfTheLikelihood()
    {
        const string Known = Constant + "noise x ~ normal(3)\n";
        double mean = Sample.Average();
        FitResult normal = Fit(Known + "prior x ~ normal(2, 1)", Data);
        Near((mean + 2) / 2, Level(normal).Value, 1e-4);
        Near(Math.Sqrt(0.5), Level(normal).StandardError, 1e-9);
        Near(Sample.Sum(y => Normal.PDFLn(Level(normal).Value, 3, y)), normal.LogLikelihood, 1e-10);

        // The data's precision is 1, so a Laplace prior shrinks the mean by 1/scale, or all the way.
        Near(mean - 2, Level(Fit(Known + "prior x ~ laplace(0, 0.5)", Data)).Value, 1e-3);
        Near(7, Level(Fit(Known + "prior x ~ laplace(7, 0.5)", Data)).Value, 1e-3);

        double x = Level(Fit(Known + "prior x ~ lognormal(1, 0.25)", Data)).Value;
        Near(0, mean - x - ((Math.Log(x) - 1) / 0.0625 / x) - (1 / x), 0, 2e-3);
    }

    [Theory]
    [InlineData("lognormal", "0", "lognormal noise gives only positive values")]
    [InlineData("poisson", "2.5", "whole numbers")]
    [InlineData("negbin", "-1", "whole numbers")]
    public void AValueThatTheNoiseCannotGiveIsRefusedByItsLine(string family, string cell, string words)
    {
        OdeFitException fault = Assert.Throws<OdeFitException>(() =>
            Fit(Constant + $"noise x ~ {family}", Table($"t,x\n0,1\n1,{cell}\n2,3"))
        );
        Assert.Contains("line 3", fault.Message, StringComparison.Ordinal);
        Assert.Contains(words, fault.Message, StringComparison.Ordinal);
    }

    private static Estimate Level(FitResult fit)
    {
        Assert.Equal(FitStatus.Converged, fit.Status);
        return fit.Experiments[0].Initial["x"];
    }

    private static (Func<double, double> LogDensity, Func<double, double> Below) Distribution(string family) =>
        family[..3] switch
        {
            "nor" => (y => Normal.PDFLn(6, 2, y), y => Normal.CDF(6, 2, y)),
            "log" => (y => LogNormal.PDFLn(Math.Log(6), 0.5, y), y => LogNormal.CDF(Math.Log(6), 0.5, y)),
            "lap" => (y => Laplace.PDFLn(6, 2, y), y => Laplace.CDF(6, 2, y)),
            "stu" => (y => StudentT.PDFLn(6, 2, 3, y), y => StudentT.CDF(6, 2, 3, y)),
            "poi" => (y => Poisson.PMFLn(6, (int)y), y => Enumerable.Range(0, (int)y + 1).Sum(k => Poisson.PMF(6, k))),
            _ => (
                y => NegativeBinomial.PMFLn(4, 0.4, (int)y),
                y => Enumerable.Range(0, (int)y + 1).Sum(k => NegativeBinomial.PMF(4, 0.4, k))
            ),
        };
}
