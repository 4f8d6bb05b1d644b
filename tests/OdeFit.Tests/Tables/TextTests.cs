using System.CommandLine;
using System.Text;
using OdeFit.Cli;
using OdeFit.Diagnostics;
using OdeFit.Formats;
using OdeFit.Formats.Text;
using static OdeFit.Tests.Tables.Reading;

namespace OdeFit.Tests.Tables;

public sealed class TextTests : IDisposable
{
    private readonly TableFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData(65001, false)]
    [InlineData(65001, true)]
    [InlineData(1200, false)]
    [InlineData(1200, true)]
    [InlineData(1201, false)]
    [InlineData(1201, true)]
    [InlineData(12000, true)]
    [InlineData(12001, true)]
    [InlineData(1252, false)]
    public void EncodingsAreRecognised(int codePage, bool hasMark)
    {
        const string text = "x' = -µ*x  # Größe – 5 €\r\n";
        Encoding encoding = CodePagesEncodingProvider.Instance.GetEncoding(codePage) ?? Encoding.GetEncoding(codePage);
        string path = folder.Write("model.ode", "");
        File.WriteAllBytes(path, [.. hasMark ? encoding.GetPreamble() : [], .. encoding.GetBytes(text)]);
        Assert.Equal(text, TextFile.Read(path));
    }

    [Fact]
    public void AnotherEncodingCanBeNamed()
    {
        byte[] file = CodePagesEncodingProvider.Instance.GetEncoding(1251)!.GetBytes("t,масса\n0,1\n");
        Assert.Equal([1], Load(file, new() { Encoding = "windows-1251" }).Numbers("масса"));
    }

    [Fact]
    public void WhatIsNotATextFileIsNamed()
    {
        static string Failure(string path) => Assert.Throws<OdeFitException>(() => TextFile.Read(path)).Message;
        Assert.Contains("is a folder", Failure(folder.Root));
        Assert.Contains("There is no file", Failure(Path.Combine(folder.Root, "none", "model.ode")));
        Assert.Contains("not the name of a file", Failure(""));
        string packed = folder.Write("model.gz", "");
        File.WriteAllBytes(packed, [0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 3, 75]);
        Assert.Contains("unpack it", Failure(packed));
    }

    [Theory]
    [InlineData("=1+1", "'=1+1")]
    [InlineData("@SUM(A1)", "'@SUM(A1)")]
    [InlineData("-x", "'-x")]
    [InlineData("'=x", "''=x")]
    [InlineData("-1.5", "-1.5")]
    [InlineData("x'", "x'")]
    [InlineData("#3", "\"#3\"")]
    [InlineData("NA", "NA")]
    [InlineData("Total", "Total")]
    [InlineData("a,\"b\";c", "\"a,\"\"b\"\";c\"")]
    public void NamesStayTextAndReadBack(string name, string written)
    {
        using var output = new StringWriter();
        var csv = new CsvWriter(output);
        csv.Text("experiment");
        csv.Text("t");
        csv.Text(name);
        csv.EndRow();
        foreach (double value in (double[])[0.1 + 0.2, double.NaN, double.NegativeInfinity])
        {
            csv.Text(name);
            csv.Number(1e-7);
            csv.Number(value);
            csv.EndRow();
        }

        Assert.StartsWith($"experiment,t,{written}\n{written},1E-07,0.30000000000000004\n", output.ToString());
        LoadedData loaded = Load(output.ToString());
        Assert.Equal([name], loaded.Data.ExperimentNames);
        Assert.Equal([0.1 + 0.2, Gap, double.NegativeInfinity], loaded.Rows().Column(name).Values);
    }

    [Fact]
    public void CommandLineOptionsReachTheReader()
    {
        var arguments = new DataArguments();
        var command = new Command("check");
        arguments.AddTo(command);
        string path = folder.Write("run.txt", "who;when;Glucose, mM\nA;03/04/2020;1,234\nA;04/04/2020;BLQ\n");
        LoadedData loaded = arguments.Load(
            command.Parse([
                "--time", "when", "--experiment", "who", "--date-order", "dmy", "--decimal", "comma", "--origin", "2020-04-01",
                "--time-unit", "h", "--map", "g=Glucose, mM", "--detection-limit", "Glucose, mM=0.5", "--separator", "semicolon",
            ]),
            [path]);

        Assert.Equal(["A"], loaded.Data.ExperimentNames);
        Assert.Equal([48, 72], loaded.Rows().Times);
        Assert.Equal([1.234, 0.5], loaded.Numbers(loaded.Data.ColumnMap["g"]));
        OdeFitException refusal = Assert.Throws<OdeFitException>(
            () => Caller.Run(CallerKind.CommandLine, () => arguments.Load(command.Parse("--map g"), [path])));
        Assert.Contains("--map NAME=COLUMN", refusal.Message);
    }
}
