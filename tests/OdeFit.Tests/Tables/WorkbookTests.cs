using OdeFit.Data;
using OdeFit.Formats;
using static OdeFit.Tests.Tables.Reading;

namespace OdeFit.Tests.Tables;

/// <summary>The two fixtures hold the same made-up sheets: Notes, Dates, Clock, Elapsed, Merged and Doses.</summary>
public class WorkbookTests
{
    private const string Header = "<row r='1'><c r='A1' t='str'><v>t</v></c><c r='B1' t='str'><v>x</v></c></row>";

    public static TheoryData<string> Formats => ["xls", "xlsx"];

    [Theory]
    [MemberData(nameof(Formats))]
    public void StoredNumbersIgnoreTheDecimalMarkOfText(string format)
    {
        LoadedData loaded = Sheet(format, "dates");
        Assert.Equal([0, 1.5, 31], loaded.Rows().Times);
        Assert.Equal(new DateTime(2020, 3, 1), loaded.Data.Axis.Origin);
        Assert.Equal([1.234, 2.5, 0.05], loaded.Numbers("size"));
        Assert.Equal(Censoring.Below, loaded.Rows().Column("size").Censoring![2]);
        Assert.Equal([1.5, 2.25, 3.125], loaded.Numbers("as text"));
        Assert.Equal([4, 5, 6], loaded.Rows().Lines!);
    }

    [Theory]
    [MemberData(nameof(Formats))]
    public void TimesPastADayAndMergedCellsAreRead(string format)
    {
        Assert.Equal([0, 0.5, 25], Sheet(format, "Clock").Rows().Times);
        Assert.Equal([0, 0.5, 25], Sheet(format, "4").Rows().Times);
        Assert.Equal([0, 0, 5, 5], Sheet(format, "Merged").Rows().Times);
    }

    [Theory]
    [MemberData(nameof(Formats))]
    public void SeveralTablesNeedASheetsName(string format)
    {
        Assert.Contains("DataFileOptions.Sheet", Assert.Throws<OdeFitException>(() => Sheet(format, null)).Message);
        Assert.Contains("Its sheets are 'Notes'", Assert.Throws<OdeFitException>(() => Sheet(format, "Other")).Message);
        Dataset data = DataFile.Read(Fixture(format), new() { Sheet = "Merged", SideTables = [Fixture(format) + "#Doses"] });
        Assert.Equal([100], data.Experiments[0].SideTables[0].Column("AMT").Numbers());
    }

    [Theory]
    [InlineData("<c r='B3' t=\"e\"><v>#DIV/0!</v></c>", "errors")]
    [InlineData("<c r='B3'><f>B2*2</f></c>", "no stored result")]
    [InlineData("<c r='B3' t='str'><f>B2*2</f></c>", "no stored result, as in B3")]
    public void CellsWithoutAValueAreWarnedOfAndNotesArePassedOver(string cell, string warning)
    {
        LoadedData loaded = Load(Workbook(
            "<row r='1'><c r='A1' t='str'><v>Read me</v></c></row>",
            $"{Header}<row r='2'><c r='A2'><v>0</v></c><c r='B2'><v>7</v></c></row><row r='3'><c "
            + $"r='A3'><v>1</v></c>{cell}</row>"));
        Assert.Equal([7, Gap], loaded.Numbers("x"));
        loaded.Warns(warning);
    }

    [Theory]
    [InlineData("46")]
    [InlineData("21")]
    [InlineData("32")]
    [InlineData("[Red][h]:mm")]
    [InlineData(@"[$-x-systime]h:mm:ss\ AM/PM")]
    [InlineData("[Yellow]h:mm")]
    [InlineData("h:mm &quot;of the day&quot;")]
    [InlineData(@"h:mm\ \s\t\d")]
    public void TimesAreExactInAnyFormatAndEitherCalendar(string format) => Assert.All(["", "1", "true"], date1904 =>
    {
        SmallWorkbook book =
            Timed(format, "-0.020833333333333332", "0.04166666666666666", "0.54166666666666663", "1.04166666666667");
        Assert.Equal(
            [-0.5, 1, 13, 25],
            Load((book with { Settings = date1904 == "" ? "" : $"<workbookPr date1904='{date1904}'/>" }).Bytes()).Rows().Times);
    });

    [Theory]
    [InlineData("true", false, 2024)]
    [InlineData("1", false, 2024)]
    [InlineData("true", true, 2024)]
    [InlineData("false", true, 2020)]
    public void DatesCountFromTheWorkbooksCalendar(string date1904, bool isStrict, int year)
    {
        SmallWorkbook book = Timed("14", "43921", "43922.5") with { Settings = $"<workbookPr date1904='{date1904}'/>" };
        LoadedData loaded = Load((book with { IsStrict = isStrict }).Bytes());
        Assert.Equal(year == 2020 ? new DateTime(2020, 3, 31) : new DateTime(2024, 4, 1), loaded.Data.TimeOrigin);
        Assert.Equal([0, 1.5], loaded.Rows().Times);
    }

    [Theory]
    [InlineData("22", "d:2020-03-01", "d:2020-03-02T12:00:00", 0, 1.5)]
    [InlineData("22", "d:2020-03-01T01:00:00.000", "d:2020-03-02T12:59:59.99999979", 0, 1.5)]
    [InlineData("21", "d:01:30:00", "d:12:59:59.99999999999680", 1.5, 13)]
    [InlineData("21", "d:01:30:00.000", "d:13:00:00.0000002095", 1.5, 13)]
    [InlineData("21", "d:1899-12-31T01:30:00", "d:1899-12-31T13:00:00", 1.5, 13)]
    [InlineData("46", "d:PT1H30M", "d:P1DT1H", 1.5, 25)]
    public void StrictWorkbooksWriteTimesAsText(string format, string first, string second, double start, double end) =>
        Assert.Equal([start, end], Load((Timed(format, first, second) with { IsStrict = true }).Bytes()).Rows().Times);

    [Theory]
    [InlineData(true, 0, Gap, "no stored result, as in B2")]
    [InlineData(true, 5, 0, null)]
    [InlineData(false, 0, 0, "every formula has the stored result 0")]
    [InlineData(false, 5, 0, null)]
    public void AZeroThatStandsInForAResultIsNoValue(bool isFromScript, int second, double first, string? warning)
    {
        var book = new SmallWorkbook($"{Header}<row><c><v>0</v></c><c><f t='shared' si='0'>A2*5</f><v>0</v></c></row>"
            + $"<row><c><v>1</v></c><c><f t='shared' si='0'/><v>{second}</v></c></row><row><c><v>2</v></c><c><v>9</v></c></row>");
        LoadedData loaded = Load((book with { Calculation = isFromScript ? "<calcPr fullCalcOnLoad='1'/>" : "" }).Bytes());
        Assert.Equal(first, loaded.Numbers("x")[0]);
        Assert.Equal(warning is null ? 0 : 1, loaded.Data.Warnings.Count);
        Assert.All(loaded.Data.Warnings, each => Assert.Contains(warning!, each.Message));
    }

    [Fact]
    public void ASheetIsFoundByAnyFormOfItsName() => Assert.Equal(
        [2], Load((Timed("0", "2") with { Stem = "Mu\u0308ll" }).Bytes(), new() { Sheet = "m\u00FCll1" }).Rows().Times);

    [Fact]
    public void AWorkbookThatUnpacksPastTheLimitIsRefused()
    {
        byte[] file = Workbook(Header);
        int directory = file.AsSpan().LastIndexOf("PK\x01\x02"u8);
        BitConverter.TryWriteBytes(file.AsSpan(directory + 24), 600_000_000);
        Assert.Contains("limit of 500 MB", Assert.Throws<OdeFitException>(() => Load(file)).Message);
    }

    [Theory]
    [MemberData(nameof(Formats))]
    public void AWorkbookThatIsCutShortIsRefused(string format) =>
        Assert.Contains("damaged", Assert.Throws<OdeFitException>(() => Load(File.ReadAllBytes(Fixture(format))[..700])).Message);

    private static string Fixture(string format) =>
        Path.Combine(AppContext.BaseDirectory, "Fixtures", "Tables", $"sheets.{format}");

    private static LoadedData Sheet(string format, string? sheet) => DataFile.Load([Fixture(format)], new() { Sheet = sheet });

    private static byte[] Workbook(params string[] sheets) => new SmallWorkbook(sheets).Bytes();

    /// <summary>A table whose times have the one style and whose x is 1. A time may carry its own type, as "d:…".</summary>
    private static SmallWorkbook Timed(string format, params string[] times) => new(Header + string.Concat(times.Select(time =>
        $"<row><c s='1' t='{(time is ['d', ..] ? "d" : "n")}'><v>{time.TrimStart('d', ':')}</v></c><c><v>1</v></c></row>")))
    {
        Format = format,
    };
}
