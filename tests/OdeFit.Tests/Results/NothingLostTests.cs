using System.Diagnostics;
using OdeFit.Formats;
using OdeFit.Formats.Results.Files;

namespace OdeFit.Tests.Results;

public sealed class NothingLostTests : IDisposable
{
    private readonly Scratch _scratch = new();
    private readonly string _model, _data, _out;

    public NothingLostTests()
    {
        _model = _scratch.Write("model.ode", "x' = -k*x");
        _data = _scratch.Write("data.csv", "t,x\n0,10.1\n1,6.0\n2,3.7\n3,2.2\n4,1.4\n");
        _out = _scratch.PathOf("result");
    }

    public void Dispose() => _scratch.Dispose();

    [Fact]
    public void AKillWhileWritingLeavesTheEarlierResult()
    {
        FitResult earlier = FitToFolder();
        Dictionary<string, byte[]> before = Contents();
        string large = _scratch.Write(
            "large.csv", "t,x\n" + string.Concat(Enumerable.Range(0, 300_000).Select(i => $"{i}e-5,{10 + (i % 7)}\n")));
        string[] arguments =
            [Odefit.Assembly, "fit", _model, large, "--method", "bcd-prox", "--max-iterations", "1", "--out", _out];
        using Process process = Process.Start(
            new ProcessStartInfo("dotnet", arguments) { RedirectStandardOutput = true, RedirectStandardError = true })!;
        while (!File.Exists(Path.Combine(_out, ".odefit-draft", "states.csv")) && !process.HasExited)
            Thread.Sleep(1);
        process.Kill();
        process.WaitForExit();

        Assert.True(Directory.Exists(Path.Combine(_out, ".odefit-draft")), "The program was not killed while it wrote.");
        Assert.Equal(before, Contents());
        Assert.Equal(earlier.Parameters["k"], ResultFolder.Read(_out).Parameters["k"]);
        FitToFolder();
        Assert.Empty(Directory.EnumerateFileSystemEntries(_out, ".*"));
    }

    [Fact]
    public void AnExchangeCutShortAtAnyStepIsFinishedByTheNextReader()
    {
        string next = _scratch.PathOf("next");
        Odefit.Run("fit", _model, _data, "--fix", "k=0.3", "--out", next);
        string[] names = [.. FileSet.Names(next).OrderBy(name => name == "result.json"), FileSet.ListName];
        FitResult earlier = FitToFolder();
        for (int moved = 0; moved <= names.Length; moved++)
        {
            ResultFolder.Write(earlier, _out);
            Directory.CreateDirectory(Path.Combine(_out, ".odefit-ready"));
            foreach ((int index, string name) in names.Index())
            {
                string place = Path.Combine(_out, index < moved ? "" : ".odefit-ready", name);
                Directory.CreateDirectory(Path.GetDirectoryName(place)!);
                File.Copy(Path.Combine(next, name), place, overwrite: true);
            }
            Assert.Equal(0.3, ResultFolder.Read(_out).Parameters["k"].Value);
            Assert.Equal(File.ReadAllText(Path.Combine(next, "states.csv")), File.ReadAllText(Path.Combine(_out, "states.csv")));
        }
    }

    [Fact]
    public void AFullDiskLeavesTheEarlierResult()
    {
        FitResult fit = FitToFolder();
        Dictionary<string, byte[]> before = Contents();
        var full = new OutputFile("last.csv", _ => throw new IOException("No space left on device"));
        Assert.Contains("No space left", Assert.Throws<OdeFitException>(() => ResultFolder.WriteWith(fit, _out, [full])).Message);
        Assert.Equal(before, Contents());
        Assert.Empty(Directory.EnumerateFileSystemEntries(_out, ".*"));
    }

    /// <summary>Windows moves no file that Excel has open. Here a folder at the place it is to go stops each move.</summary>
    [Fact]
    public void AFileThatWillNotMoveLeavesTheEarlierResultWholeAndKeepsTheNewOne()
    {
        FitResult next = FitToFolder("--fix", "k=0.3"), earlier = FitToFolder();
        Dictionary<string, byte[]> before = Contents();
        foreach (string obstacle in before.Keys.Select(name => $".odefit-draft/.earlier/{name}").Append("last.csv"))
        {
            var last = new OutputFile("last.csv", _ => Directory.CreateDirectory(Path.Combine(_out, obstacle)));
            string message = Assert.Throws<OdeFitException>(() => ResultFolder.WriteWith(next, _out, [last])).Message;
            Assert.Contains($"{Path.GetFileName(obstacle)} cannot be replaced", message);
            Assert.Equal(before, Contents());
            Assert.Equal(earlier.Parameters["k"], ResultFolder.Read(_out).Parameters["k"]);
            Assert.Contains(Path.Combine(_out, FileSet.UnsavedName), message);
            Assert.Equal(0.3, ResultFolder.Read(Path.Combine(_out, FileSet.UnsavedName)).Parameters["k"].Value);
        }
        FitToFolder();
        Assert.Empty(Directory.EnumerateFileSystemEntries(_out, ".*"));
    }

    [Fact]
    public void FilesAreAddedAllOrNone()
    {
        FitResult fit = FitToFolder();
        ResultFolder.Add(fit, _out, [OutputFile.Text("a.json", "old")]);
        Dictionary<string, byte[]> before = Contents();
        var blocked = new OutputFile("z.csv", _ => Directory.CreateDirectory(Path.Combine(_out, "z.csv")));
        Assert.Throws<OdeFitException>(
            () => ResultFolder.Add(fit, _out, [OutputFile.Text("a.json", "new"), OutputFile.Text("b/b.json", "new"), blocked]));
        Assert.Equal(before, Contents());
        Assert.False(Path.Exists(Path.Combine(_out, "b")));
        Assert.Empty(Directory.EnumerateFileSystemEntries(_out, ".*"));
    }

    [Theory]
    [InlineData("missing")]
    [InlineData("incomplete")]
    public void ALostListOfFilesIsNamedBeforeAnyWork(string state)
    {
        FitToFolder();
        Odefit.Run("profile", _out);
        File.Delete(Path.Combine(_out, FileSet.ListName));
        if (state == "incomplete")
            _scratch.Write($"result/{FileSet.ListName}", "predicted.csv\n");
        string[][] commands = [["fit", _model, _data, "--out", _out], ["bootstrap", _out, "--shard", "1/2"], ["report", _out]];
        Assert.All(commands, command => Assert.Contains($"stored/files.txt is {state}", Odefit.Run(command).Error));
        Assert.Contains("stored/files.txt", Assert.Throws<OdeFitException>(() => ResultFolder.ReadProfile(_out)).Message);
        Assert.Equal(0, Odefit.Run("predict", _out).Status);
    }

    [Fact]
    public void ANewFitDeletesWhatWasAddedAndKeepsTheUsersFiles()
    {
        FitResult first = FitToFolder();
        ResultFolder.Add(first, _out, [OutputFile.Text("added.csv", "old")]);
        string notes = _scratch.Write("result/figures/mine.svg", "mine");
        Assert.Equal("old", ResultFolder.ReadAdded(_out, "added.csv"));
        Assert.Throws<OdeFitException>(() => ResultFolder.Add(first, _out, [OutputFile.Text("figures/mine.svg", "ours")]));

        FitToFolder("--fix", "k=0.3");
        Assert.False(File.Exists(Path.Combine(_out, "added.csv")));
        Assert.Equal("mine", File.ReadAllText(notes));
        Assert.Contains("Another fit",
            Assert.Throws<OdeFitException>(() => ResultFolder.Add(first, _out, [OutputFile.Text("added.csv", "")])).Message);
    }

    [Fact]
    public void AListThatPointsOutsideTheFolderDeletesNothing()
    {
        FitResult fit = FitToFolder();
        File.AppendAllLines(Path.Combine(_out, FileSet.ListName), ["../data.csv", _model]);
        ResultFolder.Write(fit, _out);
        Assert.True(File.Exists(_data) && File.Exists(_model));
    }

    [Theory]
    [InlineData("--out", ".", "not a result folder")]
    [InlineData("--out", "other", "not a result folder")]
    [InlineData("--out", "data.csv", "is a file")]
    [InlineData("--out", "data.csv/inside", "is a file")]
    [InlineData("--trace", "data.csv", "is an input")]
    [InlineData("--trace", "other/../model.ode", "is an input")]
    [InlineData("--trace", "other/result.json", "holds something else")]
    [InlineData("--trace", "other", "is a folder")]
    public void WhatWouldBeOverwrittenIsRefusedBeforeTheFit(string option, string path, string message)
    {
        string other = _scratch.Write("other/result.json", "{\"format\": 1}");
        Outcome outcome = Odefit.Run("fit", _model, _data, option, _scratch.PathOf(path));
        Assert.Equal((2, ""), (outcome.Status, outcome.Out));
        Assert.Contains(message, outcome.Error);
        Assert.Equal("{\"format\": 1}", File.ReadAllText(other));
    }

    [Fact]
    public void AnInputThatIsPartOfTheResultIsRefused()
    {
        FitToFolder();
        Assert.Contains("is an input", Odefit.Run("fit", _model, Path.Combine(_out, "states.csv"), "--out", _out).Error);
        Assert.Contains("is an input", Odefit.Run("fit", Path.Combine(_out, "stored", "model.ode"), _data, "--out", _out).Error);
    }

    [Fact]
    public void ATableThatAPetabProblemNamesIsAnInputToo()
    {
        string model = _scratch.Write("model.xml", """
            <sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model>
              <listOfParameters><parameter id="x" value="1" constant="false"/></listOfParameters>
              <listOfRules><rateRule variable="x">
                <math xmlns="http://www.w3.org/1998/Math/MathML"><ci>x</ci></math>
              </rateRule></listOfRules>
            </model></sbml>
            """);
        Assert.Equal(0, Odefit.Run("fit", model, _data, "--estimate", "x", "--out", _out).Status);
        Assert.Equal(["x"], ResultFolder.Read(_out).Origin.Model.Estimated);

        _scratch.Write(
            "p.tsv", "parameterId\tparameterScale\tlowerBound\tupperBound\tnominalValue\testimate\ns\tlin\t0\t9\t1\t1\n");
        _scratch.Write("c.tsv", "conditionId\nc\n");
        _scratch.Write("o.tsv", "observableId\tobservableFormula\tnoiseFormula\ny\ts*x\t1\n");
        _scratch.Write("m.tsv", "observableId\tsimulationConditionId\ttime\tmeasurement\ny\tc\t0\t2\ny\tc\t1\t5\n");
        string problem = _scratch.Write("problem.yaml", """
            format_version: 1
            parameter_file: p.tsv
            problems:
            - sbml_files: [result/stored/model.xml]
              condition_files: [c.tsv]
              observable_files: [o.tsv]
              measurement_files: [m.tsv]
            """);
        Assert.Contains("is an input", Odefit.Run("fit", problem, "--out", _out).Error);
    }

    [Fact]
    public void ATraceReplacesAnEarlierTraceAndMayLieInTheResult()
    {
        string trace = Path.Combine(_out, "trace.csv");
        FitToFolder("--trace", trace);
        FitToFolder("--trace", trace);
        Assert.StartsWith("iteration,", File.ReadAllText(trace));
    }

    private FitResult FitToFolder(params string[] options)
    {
        Assert.Equal(0, Odefit.Run(["fit", _model, _data, "--out", _out, .. options]).Status);
        return ResultFolder.Read(_out);
    }

    private Dictionary<string, byte[]> Contents() =>
        FileSet.Names(_out).ToDictionary(name => name, name => File.ReadAllBytes(Path.Combine(_out, name)));
}
