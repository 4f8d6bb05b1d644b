using OdeFit.Problems;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Likelihood;

/// <summary>How a table's columns and experiments are joined to a model.</summary>
public sealed class BindingTests
{
    [Theory]
    [InlineData("hare' = a\nlynx' = a", "Year, LYNX (1000),Hare [k]", "LYNX (1000) -> lynx|Hare [k] -> hare")]
    [InlineData("x[k]' = a for k in 2..3", "t,x_3,X2", "x_3 -> x[3]|X2 -> x[2]")]
    [InlineData("s' = a\nS' = a", "t,S,s (mM)", "S -> S|s (mM) -> s")]
    [InlineData("v' = V\nw' = 1", "t,V,w", "w -> w")]
    public void ColumnsMatchNamesAsLooselyAsIsSafe(string model, string header, string expected) =>
        Assert.Equal(expected.Split('|'), Bind(model, $"{header}\n0,1,2\n1,2,3").Description.Select(line => line.Split(':')[0]));

    [Theory]
    [InlineData("x' = a", "t,X,x_\n0,1,2", null)]
    [InlineData("ab' = k", "t,AB,Ab\n0,1,2", "all match 'ab'")]
    [InlineData("x' = a", "t,y,z\n0,1,2", "No column")]
    [InlineData("x' = a\nx(5) = 1", "t,x\n4,1\n6,2", "line 2: 'x' is measured at t = 4, before the model starts at 5")]
    [InlineData("x' = u\ninput u", "t,x\n4,1\n6,2", "The input 'u' has no values")]
    [InlineData("x' = a\ndose D into x", "t,x\n4,1\n6,2", "no column 'D' of doses")]
    [InlineData("x' = a\ninput sd\nnoise x ~ normal(sd)", "t,x,sd\n0,1,1\n1,2,\n2,2,3", "line 3: 'sd' is empty")]
    [InlineData("x' = a\nparam a per strain", "t,x,strain\n0,1,A\n1,2,B", "changes within the experiment")]
    [InlineData("x' = t > date(\"2020-01-01\")", "t,x\n0,1\n1,2", "DataFileOptions.Origin")]
    public void WhatIsAmbiguousOrMissingIsRefusedByName(string model, string table, string? words)
    {
        Exception? fault = Record.Exception(() => Bind(model, table));
        Assert.Equal(words is not null, fault is OdeFitException);
        Assert.Contains(words ?? "", fault?.Message ?? "", StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("x' = a\nx(0) = 1", "t,x\n1900,1\n1910,2", "distant-start")]
    [InlineData("x' = a", "t,x,remark\n0,1,fine\n1,2,", "unused-column")]
    [InlineData("x' = dose", "t,x,dose\n0,1,5\n1,2,5", "unused-column")]
    [InlineData("x' = a\nobserve y = 2*x", "t,x\n0,1\n1,2", "unused-name")]
    [InlineData("x' = a\nat -1: x += 1", "t,x\n0,1\n1,2", "jump-before-start")]
    public void WhatMayBeASlipIsWarnedOf(string model, string table, string code) =>
        Assert.Equal(code, Assert.Single(Bind(model, table).Warnings).Code);

    [Fact]
    public void ParametersAreSharedOrBelongToAGroupOrAnExperiment()
    {
        const string Text = "input w\nx' = g*w + h - k\nk = 1\nparam g per strain\nparam h = 1 per experiment\nx(0) = x0";
        Dataset data = Table(
            "experiment,strain,w,t,x\n"
                + string.Concat(
                    new[] { ("a", "wt", 2, 6), ("b", "wt", 4, 12), ("c", "ko", 1, 5) }.SelectMany(run =>
                        new[] { 3, 1, 1, 2 }.Select(t => $"{run.Item1},{run.Item2},{run.Item3},{t},{7 + (run.Item4 * t)}\n")
                    )
                )
        );
        FitResult fit = Fit(Text, data, new FitOptions { Fixed = Values("h=1") });
        Assert.Equal(["x0"], fit.Parameters.Keys);
        Near(7, fit.Parameters["x0"].Value, 1e-6);
        Assert.All(new[] { 3.0, 3, 5 }.Zip(fit.Experiments), pair => Near(pair.First, pair.Second.Parameters["g"].Value, 1e-6));
        Assert.Equal([1, 2, 3], fit.Experiments[0].States.Times);
        Assert.True(fit.Experiments[2].Parameters["h"].IsFixed);
    }

    [Fact]
    public void AMappedColumnAndDetectionLimitsCanBeSetFromCode()
    {
        Dataset data = Dataset
            .FromColumns([0, 1, 2], ("od", [5, 0.1, double.NaN]))
            .WithColumnFor("x", "od")
            .WithCensoring("od", lower: 0.5);
        Assert.Equal(
            ["od -> x: 2 values, 1 gaps, 1 censored"],
            Estimator.Bind(Model.Parse("x' = -k*x"), data, new FitOptions()).Description
        );
    }

    private static Problem Bind(string model, string table) => Estimator.Bind(Model.Parse(model), Table(table), new FitOptions());
}
