using OdeFit.Data;
using OdeFit.Formats;
using static OdeFit.Tests.Tables.Reading;

namespace OdeFit.Tests.Tables;

public sealed class LayoutTests : IDisposable
{
    private const string Plate = "Time,Temp. [°C],A1,A2,B1\n0:00:00,37,1,2,3\n0:30:00,37,4,5,6\n";

    private readonly TableFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void ALongTableKeepsItsReplicates()
    {
        LoadedData loaded = Load("name,time,value\na,0,1\na,0,2\na,1,<3\nb,0,4\nb,2,5\n");
        Assert.Equal([0, 0, 1, 2], loaded.Rows().Times);
        Assert.Equal([1, 2, 3, Gap], loaded.Numbers("a"));
        Assert.Equal([4, Gap, Gap, 5], loaded.Numbers("b"));
        Assert.Equal(Censoring.Below, loaded.Rows().Column("a").Censoring![2]);
    }

    [Fact]
    public void CompanionsStayOnTheirMeasurementsRow()
    {
        LoadedData loaded = Load("t,analyte,value,sd,AMT\n0,,,,100\n1,a,1,0.1,\n1,b,2,0.2,\n");
        Assert.Equal([0, 1, 1], loaded.Rows().Times);
        Assert.Equal([Gap, 1, Gap], loaded.Numbers("a"));
        Assert.Equal([Gap, Gap, 2], loaded.Numbers("b"));
        Assert.Equal([Gap, 0.1, 0.2], loaded.Numbers("sd"));
        Assert.Equal([100, Gap, Gap], loaded.Numbers("AMT"));
    }

    [Fact]
    public void AFaultInALongTableStopsOnlyItsQuantity()
    {
        LoadedData loaded = Load("t,name,value\n0,a,1\n0,b,cloudy\n1,a,2\n");
        Assert.Equal([1, 2], loaded.Numbers("a"));
        Assert.Contains("line 3", loaded.Rows().Column("b").Fault);
    }

    [Fact]
    public void OnlyUsualHeadersOrTheOptionMakeATableLong()
    {
        const string rows = "\n0,a,1\n1,a,2\n0,b,3\n1,b,4\n";
        Assert.Equal([3, 4], Load("t,species,count" + rows).Numbers("b"));
        Assert.Equal([1, 2, 3, 4], Load("t,strain,od" + rows).Numbers("od"));
        Assert.Equal([3, 4], Load("t,strain,od" + rows, new() { LongColumns = ("strain", "od") }).Numbers("b"));
        LoadedData byStrain = Load("experiment,t,strain,reading\n1,0,a,1\n1,1,a,2\n2,0,b,3\n2,1,b,4\n");
        Assert.Equal([3, 4], byStrain.Data.Experiments[1].Rows.Column("reading").Numbers());
        Assert.Equal([1, 2, 3, 4], Load("t,name,value" + rows, new() { RecognizeLongTables = false }).Numbers("value"));
    }

    [Theory]
    [InlineData("Parent")]
    [InlineData("parent.")]
    [InlineData("ｐａｒｅｎｔ")]
    public void ANameThatDiffersByASlipIsWarnedOf(string slip) =>
        Load($"t,name,value\n0,parent,1\n1,{slip},2\n").Warns($"'{slip}' is kept apart from 'parent'");

    [Theory]
    [InlineData("t,Experiment,x\n0,b,1\n0,a,3\n1,b,2\n")]
    [InlineData("t,experiment,x\n0,b,1\n1,,2\n0,a,3\n")]
    public void AColumnSplitsExperimentsInTheOrderTheyAppear(string text)
    {
        Dataset data = Load(text).Data;
        Assert.Equal(["b", "a"], data.ExperimentNames);
        Assert.Equal([1, 2], Assert.Single(data.Experiments[0].Rows.Columns).Numbers());
    }

    [Fact]
    public void DoubtfulExperimentsArePointedOut()
    {
        Assert.Contains("line 4 has no experiment", Refusal("t,experiment,x\n0,a,1\n1,a,2\n2,,3\n"));
        Load("Subject,t,x\n1,0,1\n1,1,2\n2,0,3\n2,1,4\n").Warns("ExperimentColumn = 'Subject'");
    }

    [Fact]
    public void ExperimentsAreNamedAfterTheirFiles()
    {
        const string plain = "t,x\n0,1\n", split = "t,experiment,x\n0,1,1\n";
        string run = folder.Write("a/run.csv", plain);
        Assert.Equal(["run"], DataFile.Read(run).ExperimentNames);
        Assert.Equal(["a/run", "b/run"], DataFile.ReadAll([run, folder.Write("b/run.csv", plain)]).ExperimentNames);
        Assert.Equal(
            ["c/1", "d/1"], DataFile.ReadAll([folder.Write("c.csv", split), folder.Write("d.csv", split)]).ExperimentNames);
        Assert.Contains("given twice", Assert.Throws<OdeFitException>(() => DataFile.ReadAll([run, run])).Message);
    }

    [Fact]
    public void APlateReadersExportIsFoundAmongItsSettingsAndResults()
    {
        const string export =
            "Version\t3.11\nDate\t3/4/2020\nTime\t10:32:11 AM\nReader Type:\tAny\nSet Temperature\t37\n\n600\n\n"
            + "Time\tT° 600\tA1\tA2\n0:15:00\t37.0\t0.091\t0.093\n0:30:00\t37.0\t0.099\t0.101\n\nResults\n\t1\t2\nA\t1.2\t1.3\n";
        Dataset data = Load(export, new() { WideQuantity = "od" }).Data;
        Assert.Equal(["A1", "A2"], data.ExperimentNames);
        Assert.Equal([0.25, 0.5], data.Experiments[1].Rows.Times);
        Assert.Equal([0.093, 0.101], data.Experiments[1].Rows.Column("od").Numbers());
    }

    [Fact]
    public void AWideTableMayHaveNumbersForHeaders()
    {
        Dataset data = Load("Plate,7\nage,0.1,1,10\n0,1,2,3\n5,4,5,6\n", new() { WideQuantity = "od" }).Data;
        Assert.Equal(["0.1", "1", "10"], data.ExperimentNames);
        Assert.Equal([3, 6], data.Experiments[2].Rows.Column("od").Numbers());
    }

    [Theory]
    [InlineData("well,dose\nB01,30\nA01,10\nA02,20\n")]
    [InlineData("dose,1,2\nA,10,20\nB,30,\n")]
    [InlineData(",1,2\nA,10,20\nB,30,\n")]
    public void APlateMapJoinsByWell(string map)
    {
        Dataset data = Load(Plate, new() { WideQuantity = "od", SideTables = [folder.Write("dose.csv", map)] }).Data;
        Assert.Equal(["A1", "A2", "B1"], data.ExperimentNames);
        Assert.Equal([10, 20, 30], data.Experiments.Select(well => well.SideTables[0].Column("dose").Numbers().Single()));
        Assert.Empty(data.Experiments[0].SideTables[0].Times);
        Assert.Equal([0, 0.5], data.Experiments[2].Rows.Times);
    }

    [Fact]
    public void AMapOfLabelsAloneIsReadAndItsMismatchesAreWarnedOf()
    {
        string map = folder.Write("map.csv", "position,strain\nA1,wild type\nA2,mutant\nH9,mutant\n");
        LoadedData loaded = Load(Plate, new() { WideQuantity = "od", SideTables = [map] });
        Assert.Equal("wild type", loaded.Data.Experiments[0].SideTables[0].Column("strain").Labels![0]);
        loaded.Warns("left out the rows for 'H9'");
        loaded.Warns("no rows for 'B1'");
    }

    [Fact]
    public void SideTablesJoinByExperimentOrServeAll()
    {
        const string main = "date,experiment,x\n2020-03-02,1,5\n2020-03-01,2,6\n";
        string doses = folder.Write("doses.csv", "experiment;date;AMT\n2;2020-03-03;2,5\n1;2020-03-04;7\n");
        string weather = folder.Write("weather.csv", "date,rain\n2020-03-01,0\n2020-03-05,3\n");
        Dataset data = Load(main, new() { SideTables = [doses, weather] }).Data;
        Table second = data.Experiments[1].SideTables[0];
        Assert.Equal((2, 2.5), (second.Times.Single(), second.Column("AMT").Numbers().Single()));
        Assert.All(data.Experiments, each => Assert.Equal([0, 4], each.SideTables[1].Times));

        string strangers = folder.Write("other.csv", "experiment,dose\n8,1\n9,2\n");
        Assert.Contains("the experiments are '1' and '2'", Refusal(main, new() { SideTables = [strangers] }));
    }
}
