namespace OdeFit.Tests.Commands;

public sealed class WildcardTests
{
    [Theory]
    [InlineData("w*.csv", "w1 w10 w2")]
    [InlineData("*?.csv", "w1 w10 w2")]
    [InlineData("w?.csv", "w1 w2")]
    [InlineData("day*/w1.csv", "day1/w1 day2/w1")]
    public void APatternNamesTheFilesThatItMatches(string pattern, string experiments)
    {
        using var scratch = new Scratch();
        foreach (string name in "w2.csv w1.csv w10.csv w3.csvx ~$w1.csv day2/w1.csv day1/w1.csv day3/other.csv".Split(' '))
            scratch.Write(name, "t,x\n1,2.1\n2,3.9\n");
        scratch.Write("m.ode", "x' = r\nx(0) = 0");
        Outcome fit = Odefit.Run("fit", scratch.PathOf("*.ode"), scratch.PathOf(pattern), "--json");
        Assert.Equal(
            experiments.Split(' '),
            fit.Json.GetProperty("experiments").EnumerateArray().Select(each => each.GetProperty("name").GetString()));
    }

    [Theory]
    [InlineData("a.ode", "absent/*.csv", "No file matches")]
    [InlineData("*.ode", "d.csv", "matches several files")]
    public void APatternThatNamesTooFewOrTooManyIsRefused(string model, string data, string words)
    {
        using var scratch = new Scratch();
        Array.ForEach(["a.ode", "b.ode"], name => scratch.Write(name, "x' = r"));
        Outcome outcome = Odefit.Run("check", scratch.PathOf(model), scratch.PathOf(data));
        Assert.Equal(2, outcome.Status);
        Assert.Contains(words, outcome.Error, StringComparison.Ordinal);
    }
}
