using System.Globalization;
using OdeFit.Formats;
using static OdeFit.Tests.Fits;
using static OdeFit.Tests.Sbml.SbmlText;

namespace OdeFit.Tests.Commands;

/// <summary>What the commands make of tables of inputs, dates and SBML constants.</summary>
public sealed class InputTests : IDisposable
{
    private const string Decay = "t,S\n0,4.1\n1,2.4\n2,1.5\n3,0.9\n4,0.5\n5,0.35";

    private readonly Scratch _scratch = new();

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void SimulateTakesTheOptionsThatItsErrorsName()
    {
        string[] command =
        [
            "simulate", _scratch.Write("m.ode", "input u\nx' = u\nx(0) = 0"), "--times", "0,2",
            "--inputs", _scratch.Write("u.csv", "Zeit;Pumpe\n0;1,500\n2;1,500"),
        ];
        Assert.Equal(2, Odefit.Run(command).Status);
        Outcome outcome = Odefit.Run([.. command, "--decimal", "comma", "--map", "u=Pumpe"]);
        Near(3, Cell(outcome, 2, 1), 1e-9);
    }

    [Fact]
    public void PredictTakesDatesAndGivesARiseAtItsOwnTimes()
    {
        string folder = _scratch.PathOf("fit");
        Odefit.Run(
            "fit", _scratch.Write("m.ode", "x' = b\nx(0) = 0\nobserve y = change(x)"), "--origin", "2020-03-01", "--out", folder,
            _scratch.Write("d.csv", "date,y\n2020-03-08,13\n2020-03-15,15\n2020-03-22,14"));
        Outcome usual = Odefit.Run("predict", folder, "--output", "y"),
            ahead = Odefit.Run("predict", folder, "--output", "y", "--times", "2020-03-29:7:2020-04-05");
        Assert.Equal([7, 14, 21, 28, 35],
            [Cell(usual, 1, 0), Cell(usual, 2, 0), Cell(usual, 3, 0), Cell(ahead, 1, 0), Cell(ahead, 2, 0)]);
        Assert.All([Cell(usual, 1, 1), Cell(ahead, 1, 1)], rise => Near(14, rise, 1e-4));
    }

    [Theory]
    [InlineData("k,S")]
    [InlineData("k,S,c")]
    public void AnEstimatedInitialAmountIsInTheTable(string estimated)
    {
        Outcome outcome = Odefit.Run(["fit", .. SbmlDecay(), "--estimate", estimated, "--starts", "7"]);
        Assert.Matches(@"(?m)^S\(0\) +4\.0[6-9]", outcome.Out);
        Assert.DoesNotContain("only the noise", outcome.Error, StringComparison.Ordinal);
    }

    [Fact]
    public void AnSbmlFitThatFreesNothingSaysSo() => Assert.Contains(
        Odefit.Run(["fit", .. SbmlDecay(), "--json"]).Json.GetProperty("warnings").EnumerateArray(),
        warning => warning.GetProperty("code").GetString() == "nothing-estimated");

    [Fact]
    public void RestartOnAPlainFitIsExplained() =>
        Assert.Contains("a plain fit replaces", Odefit.Run(["fit", .. SbmlDecay(), "--restart"]).Error, StringComparison.Ordinal);

    [Fact]
    public void WhatReadingLeftOutReachesTheFitInTheLibraryToo()
    {
        Dataset data = Table(Decay + "\nTotal,9.75").WithColumnFor("x", "S");
        Assert.Equal("data-assumed", Assert.Single(data.Warnings).Code);
        Assert.Contains(data.Warnings[0], Fit("x' = -k*x", data).Warnings);
    }

    [Fact]
    public void OptionsKeepTheValuesThatTheyWereGiven()
    {
        Dictionary<string, double> reused = Values("k=0.5");
        FitResult fit = Fit("S' = -k*S", Table(Decay), new FitOptions { Fixed = reused });
        reused["k"] = 2;
        ResultFolder.Write(fit, _scratch.PathOf("fit"));
        Assert.Equal(0.5, ResultFolder.Read(_scratch.PathOf("fit")).Origin.Options.Fixed["k"]);
    }

    [Fact]
    public void PetabDataRefusesAnotherModel()
    {
        (_, Dataset data) = PetabFile.Read(new Petab.SmallProblem().Write(_scratch));
        Assert.Contains("its own model", Assert.Throws<OdeFitException>(() => Fit("A' = -k*A", data)).Message);
    }

    private static double Cell(Outcome outcome, int line, int column) =>
        double.Parse(outcome.Out.Split('\n')[line].Split(',')[column], CultureInfo.InvariantCulture);

    private string[] SbmlDecay() =>
    [
        _scratch.Write("m.xml", Document(
            Compartment("size='2'"), Species("S", "initialAmount='6'"), Parameters("k=1"),
            Reaction("R", "species='S'", "", "(times c k S)"))),
        _scratch.Write("d.csv", Decay),
    ];
}
