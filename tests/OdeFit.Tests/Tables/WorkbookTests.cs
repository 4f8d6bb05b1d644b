using System.IO.Compression;
using System.Text;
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
    public void CellsWithoutAValueAreWarnedOfAndNotesArePassedOver(string cell, string warning)
    {
        LoadedData loaded = Load(Workbook(
            "<row r='1'><c r='A1' t='str'><v>Read me</v></c></row>",
            $"{Header}<row r='2'><c r='A2'><v>0</v></c><c r='B2'><v>7</v></c></row><row r='3'><c "
            + $"r='A3'><v>1</v></c>{cell}</row>"));
        Assert.Equal([7, Gap], loaded.Numbers("x"));
        loaded.Warns(warning);
    }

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

    private static byte[] Workbook(params string[] sheets)
    {
        const string main = "xmlns='http://schemas.openxmlformats.org/spreadsheetml/2006/main'";
        const string relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        string Each(Func<int, string> element) => string.Concat(Enumerable.Range(1, sheets.Length).Select(element));

        using var file = new MemoryStream();
        using (var archive = new ZipArchive(file, ZipArchiveMode.Create))
        {
            void Add(string name, string xml)
            {
                using Stream entry = archive.CreateEntry(name).Open();
                entry.Write(Encoding.UTF8.GetBytes(xml));
            }

            Add("xl/workbook.xml", $"<workbook {main} xmlns:r='{relations}'><sheets>"
                + Each(i => $"<sheet name='S{i}' sheetId='{i}' r:id='r{i}'/>") + "</sheets></workbook>");
            Add("xl/_rels/workbook.xml.rels",
                "<Relationships xmlns='http://schemas.openxmlformats.org/package/2006/relationships'>"
                + Each(i => $"<Relationship Id='r{i}' Type='{relations}/worksheet' Target='worksheets/s{i}.xml'/>")
                + "</Relationships>");
            for (int i = 0; i < sheets.Length; i++)
                Add($"xl/worksheets/s{i + 1}.xml", $"<worksheet {main}><sheetData>{sheets[i]}</sheetData></worksheet>");
        }
        return file.ToArray();
    }
}
