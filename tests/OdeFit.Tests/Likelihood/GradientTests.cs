using OdeFit.Integration;
using OdeFit.Likelihood;
using OdeFit.Problems;

namespace OdeFit.Tests.Likelihood;

public sealed class GradientTests
{
    private const string Rows = "t,y,u,AMT\n0,,1,4\n0.4,2,1.5,\n1,3,,\n1,<2,,\n1.7,4,0.5,3\n2.5,>5,2,\n3.1,2,,\n4,1,1,";

    [Theory]
    [InlineData("x' = a*u - b*x^c\nx(0) = a + c")]
    [InlineData("x' = -1e6*a*(x - z)\nz' = c*u - b*z*x")]
    [InlineData("x' = -a*x\nat b, 2: x = c*x + t\nat 3*b: x += a")]
    [InlineData("x' = -a*x\nx(0) = 1\ndose AMT * c into x after b")]
    [InlineData("x' = -a*x\nx(0) = 1\ndose AMT into x over c*u after b")]
    [InlineData("x' = a*x\nx(0) = 1\nwhen x > 2*c + u/10: x = b*x")]
    [InlineData("x' = if(t < 2*b, a, -c*x) + if(x > 1.5, u, 0)\nx(0) = 1")]
    [InlineData("z' = a*u\nat 1.7: z += b\nx = c + change(z) + before(z)/2")]
    [InlineData("x' = -a*x\nnoise y ~ normal(b + c*y)")]
    [InlineData("x' = -a*x\nnoise y ~ lognormal(b*c)")]
    [InlineData("x' = -a*x\nnoise y ~ laplace(b)\nprior b ~ lognormal(0, 1)\nprior a ~ laplace(c0, 2)\nc0 = 0")]
    [InlineData("x' = -a*x\nnoise y ~ student(b, 3)\nprior a ~ normal(1, 2)")]
    [InlineData("x' = -a*x\nnoise y ~ poisson")]
    [InlineData("x' = -a*x\nnoise y ~ negbin(b)")]
    [InlineData("z[k]' = a*z[k-1] - b*z[k]*z[k+1] + c*u/(k + 1) for k in 0..23 cyclic\nx = z[0] + z[7]*z[20]")]
    public void ExactSensitivitiesAgreeWithFiniteDifferences(string text)
    {
        Problem problem = Estimator.Bind(Model.Parse(text + "\ninput u\nobserve y = x"), Fits.Table(Rows), new FitOptions());
        double[] point =
        [
            .. problem.Unknowns.Select(unknown =>
                unknown.Name switch
                {
                    "a" => 0.7,
                    "b" => 0.55,
                    "c" => 1.3,
                    _ => 2.1,
                }
            ),
        ];
        var likelihood = new NegativeLogLikelihood(new Workspace(problem, 1, CancellationToken.None));
        var settings =
            new EvaluationSettings(Criterion.Likelihood, new Tolerance(1e-12), [.. problem.System.States.Select(_ => 1.0)]);
        LikelihoodTerm At(double[] where, DerivativeRequest? derivatives = null)
        {
            LikelihoodTerm[] terms = likelihood.NewTerms();
            Assert.True(likelihood.Evaluate(where, settings, terms, derivatives));
            return terms[0];
        }

        double[] scales = [.. point.Select((_, i) => 0.5 + i)];
        LikelihoodTerm term = At(point, new DerivativeRequest(scales, HasCurvature: false));
        Assert.Equal(Enumerable.Range(0, point.Length), problem.Columns[0].Unknowns.Order());
        foreach ((int column, int i) in problem.Columns[0].Unknowns.Index())
        {
            double Value(double shift) => At([.. point.Select((value, k) => k == i ? value + shift : value)]).Value;
            Fits.Near((Value(1e-4) - Value(-1e-4)) / 2e-4, term.Gradient[column] / scales[i], 2e-5, 1e-5);
        }
    }
}
