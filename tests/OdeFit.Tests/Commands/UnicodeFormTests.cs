using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Commands;

/// <summary>Each run has a process of its own, since globalization is invariant in the command but not in the tests.</summary>
public sealed class UnicodeFormTests
{
    private const string Acute = "\u00E9", ApartAcute = "e\u0301", Micro = "\u00B5", Mu = "\u03BC";

    [Theory]
    [InlineData(Acute, ApartAcute)]
    [InlineData("\u304B\u3099", "\u304C")]
    [InlineData(Micro, Mu)]
    public void ANameIsOneInTheModelTheTablesAndTheOptions(string one, string other)
    {
        using var scratch = new Scratch();
        string model = scratch.Write("m.ode",
            $"x{one}' = r{one}*u{other} + c{one}\nx{other}(0) = 0\ninput u{one}\nparam r{other} > 0 per g{one}");
        string data = scratch.Write("d.csv", $"run{one},g{other},t,y{one}\n"
            + $"a{one},s{one},1,2.1\na{other},s{other},2,3.9\na{one},s{one},3,n{one}\nb,s{other},1,4.1\nb,s{other},2,7.9\n");
        string side = scratch.Write("u.csv", $"run{other},u{other}\na{other},1\nb,2\n");
        Outcome fit = Odefit.RunApart([], "fit", model, data, "--inputs", side, "--experiment", $"run{other}",
            "--map", $"x{other}=y{other}", "--missing", $"n{other}", "--guess", $"r{one}@s{other}=1", "--fix", $"c{other}=0",
            "--out", scratch.PathOf("fit"), "--json");
        Assert.True(fit.Status == 0, fit.Error);
        Assert.Equal(2, fit.Json.GetProperty("experiments").GetArrayLength());

        // One rate serves both experiments: the least-squares slope of y on u·t.
        Outcome prediction = Odefit.RunApart([], "predict", scratch.PathOf("fit"), "--experiment", $"a{other}",
            "--output", $"x{other}", "--set", $"u{other}=3", "--times", "1");
        Near(3 * 49.7 / 25, Cell(prediction, 2), 1e-6);
        Outcome simulation = Odefit.RunApart(
            [], "simulate", model, "--set", $"r{one}=2,u{other}=3,c{other}=1", "--output", $"x{other}", "--times", "1");
        Near(7, Cell(simulation, 1), 1e-9);
    }

    [Fact]
    public void AModelKeepsItsOwnSpellingSoThatStoredKeysStay()
    {
        Assert.Equal([$"k{ApartAcute}", Micro], Model.Parse($"x' = k{ApartAcute} + {Micro}").Parameters);
        Assert.Equal([$"k{Acute}"], Model.Parse($"x' = k{ApartAcute} + k{Acute}").Parameters);
    }

    [Fact]
    public void FormsThatAStoredResultEstimatedApartStayApart()
    {
        string[] forms = [$"k{ApartAcute}", $"k{Acute}"];
        Assert.Equal(forms, Model.Parse($"x' = {forms[0]} + {forms[1]}*x", "model", forms).Parameters);
        Dataset data = Table($"experiment,g,t,x\na,{Micro},0,1\na,{Micro},1,2\nb,{Mu},0,1\nb,{Mu},1,3");
        int Rates(Dataset each) =>
            Estimator.Bind(Model.Parse("x' = r\nparam r per g"), each, new()).Unknowns.Count(u => u.Name == "r");
        Assert.Equal((1, 2), (Rates(data), Rates(data.AsFitted([Micro, Mu]))));
    }

    [Fact]
    public void AValueInTwoFormsIsGivenTwice() => Assert.Contains("twice", Assert.Throws<OdeFitException>(
        () => new FitOptions { Guess = Values($"{Acute}=1, {ApartAcute}=2") }).Message, StringComparison.Ordinal);

    private static double Cell(Outcome outcome, int column)
    {
        Assert.True(outcome.Status == 0, outcome.Error);
        return double.Parse(outcome.Out.Split('\n')[1].Split(',')[column], System.Globalization.CultureInfo.InvariantCulture);
    }
}
