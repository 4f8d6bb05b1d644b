using System.Reflection;
using System.Text.RegularExpressions;
using OdeFit.Diagnostics;
using OdeFit.Formats;

namespace OdeFit.Tests.Commands;

/// <summary>The library's messages name options in the caller's own terms.</summary>
public sealed partial class SettingTests
{
    private static readonly Setting[] All =
    [
        .. typeof(Setting).GetProperties(BindingFlags.Public | BindingFlags.Static).Select(each => (Setting)each.GetValue(null)!),
    ];

    [Theory]
    [InlineData(CallerKind.CSharp, "FitOptions.TimeLimit is -1")]
    [InlineData(CallerKind.CommandLine, "--time-limit is -1")]
    [InlineData(CallerKind.Python, "time_limit is -1")]
    internal void ARefusalNamesTheOptionAsItsCallerWroteIt(CallerKind caller, string expected)
    {
        var options = new FitOptions { TimeLimit = TimeSpan.FromSeconds(-1) };
        OdeFitException refusal =
            Caller.Run(
                caller, () => Assert.Throws<OdeFitException>(() => Fits.Fit("x' = -k*x", Fits.Table("t,x\n0,1"), options)));
        Assert.StartsWith(expected, refusal.Message);
        Assert.Equal(CallerKind.CSharp, Caller.Current);
    }

    [Theory]
    [InlineData(CallerKind.CSharp, "Fix one with FitOptions.Fixed,")]
    [InlineData(CallerKind.CommandLine, "Fix one with --fix,")]
    [InlineData(CallerKind.Python, "Fix one with fix,")]
    internal void WarningsFromOtherThreadsDoToo(CallerKind caller, string expected)
    {
        Dataset one = Fits.Table("t,x\n0,5\n1,3.1\n2,1.8\n3,1.2\n4,0.7");
        Dataset data = Dataset.FromExperiments([.. Enumerable.Range(0, 8).Select(i => ($"run{i}", one))]);
        IReadOnlyList<BatchFit> fits = Caller.Run(caller, () => Batch.Fit(
            Model.Parse("x' = -p*q*x"), data, new FitOptions { Threads = 4 }, null, TestContext.Current.CancellationToken));
        Assert.All(fits, fit => Assert.Contains(fit.Warnings, warning => warning.Message.Contains(expected)));
    }

    [Theory]
    [InlineData(CallerKind.CommandLine, "--guess \"x[1,2]=0.5,b=2\" --map x=OD --lambda 1 --time 'day' --inputs FILE")]
    [InlineData(CallerKind.Python, """guess={"x[1,2]": 0.5, "b": 2} map={"x": "OD"} lambda_=1 time="day" inputs=FILE""")]
    [InlineData(CallerKind.R, """guess=c("x[1,2]" = 0.5, "b" = 2) map=c("x" = "OD") lambda=1 time="day" inputs=FILE""")]
    internal void ValuesAreWrittenAsTheCallerWouldWriteThem(CallerKind caller, string expected) => Assert.Equal(
        expected,
        Caller.Run(caller, () => $"{Setting.Guess.Is("\"x[1,2]=0.5,b=2\"")} {Setting.Map.Taking("x=OD")} "
            + $"{Setting.Lambda.Is("1")} {Setting.Time.Is("'day'")} {Setting.Inputs.Taking("FILE")}"));

    [Fact]
    public void EveryFlagIsOneThatTheCommandTakes()
    {
        string help = string.Concat(
            ((string[])["fit", "simulate", "predict", "profile", "batch", "export", "report", "sample", "discover"])
                .Select(command => Odefit.Run(command, "--help").Out));
        Assert.All(All.SelectMany(setting => Flag().Matches(setting.Flag)), flag => Assert.Matches($"{flag.Value}[ \n]", help));
    }

    [Fact]
    public void EveryQualifiedMemberIsPublic()
    {
        Type[] types = [.. new[] { typeof(Model), typeof(ResultFolder), typeof(OdeFit.Reports.Report) }
            .SelectMany(type => type.Assembly.GetExportedTypes())];
        Assert.All(All.Select(setting => setting.Member.Split(' ')[0].Split('.')).Where(parts => parts.Length == 2), parts =>
            Assert.NotEmpty(types.Single(type => type.Name == parts[0]).GetMember(parts[1])));
    }

    [Fact]
    public void TheManualExplainsEveryWarning()
    {
        string page = File.ReadAllText(Path.Combine(Sources.Root, "docs", "warnings.md"));
        Assert.All(typeof(WarningCode).GetFields(), code => Assert.Contains($"`{code.GetValue(null)}`", page));
    }

    [GeneratedRegex("--[a-z-]+")]
    private static partial Regex Flag();
}
