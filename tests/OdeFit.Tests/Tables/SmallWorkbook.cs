using System.IO.Compression;
using System.Text;

namespace OdeFit.Tests.Tables;

/// <summary>Writes an .xlsx file from the rows of its sheets.</summary>
internal sealed record SmallWorkbook(params string[] Sheets)
{
    public bool IsStrict { get; init; }

    /// <summary>The sheets are called this, and their number.</summary>
    public string Stem { get; init; } = "S";

    public string Settings { get; init; } = "";

    public string Calculation { get; init; } = "";

    /// <summary>Of the style 1: a format's code, or the number of a built-in one.</summary>
    public string Format { get; init; } = "0";

    public byte[] Bytes()
    {
        string Address(string part) =>
            IsStrict ? $"http://purl.oclc.org/ooxml/{part}" : $"http://schemas.openxmlformats.org/{part}/2006";
        string main = $"xmlns='{Address("spreadsheetml")}/main'", relations = $"{Address("officeDocument")}/relationships";
        string Each(Func<int, string> element) => string.Concat(Enumerable.Range(1, Sheets.Length).Select(element));

        using var file = new MemoryStream();
        using (var archive = new ZipArchive(file, ZipArchiveMode.Create))
        {
            void Add(string name, string xml)
            {
                using Stream entry = archive.CreateEntry(name).Open();
                entry.Write(Encoding.UTF8.GetBytes(xml));
            }

            Add("xl/workbook.xml", $"<workbook {main} xmlns:r='{relations}'>{Settings}<sheets>"
                + Each(i => $"<sheet name='{Stem}{i}' sheetId='{i}' r:id='r{i}'/>") + $"</sheets>{Calculation}</workbook>");
            Add("xl/_rels/workbook.xml.rels",
                "<Relationships xmlns='http://schemas.openxmlformats.org/package/2006/relationships'>"
                + Each(i => $"<Relationship Id='r{i}' Type='{relations}/worksheet' Target='worksheets/s{i}.xml'/>")
                + "</Relationships>");
            Add("xl/styles.xml", $"<styleSheet {main}><numFmts><numFmt numFmtId='164' formatCode='{Format}'/></numFmts><cellXfs>"
                + $"<xf numFmtId='0'/><xf numFmtId='{(Format.All(char.IsAsciiDigit) ? Format : "164")}'/>"
                + "</cellXfs></styleSheet>");
            for (int i = 0; i < Sheets.Length; i++)
                Add($"xl/worksheets/s{i + 1}.xml", $"<worksheet {main}><sheetData>{Sheets[i]}</sheetData></worksheet>");
        }
        return file.ToArray();
    }
}
