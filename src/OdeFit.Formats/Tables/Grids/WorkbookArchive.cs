using System.IO.Compression;
using System.Text;
using System.Text.RegularExpressions;
using System.Xml;
using System.Xml.Linq;

namespace OdeFit.Formats.Tables.Grids;

/// <summary>An .xlsx file's archive, for what the Excel library does not read or does not report.</summary>
internal sealed partial class WorkbookArchive : IDisposable
{
    private const string BookPart = "xl/workbook.xml", StrictAddress = "http://purl.oclc.org/ooxml/";
    private const string UsualAddress = "http://schemas.openxmlformats.org/$1/2006/";

    private readonly ZipArchive archive;
    private readonly XElement? book;

    public WorkbookArchive(Stream file, string source)
    {
        archive = new ZipArchive(file);
        if (!archive.Entries.Any(entry => entry.FullName.StartsWith("xl", StringComparison.OrdinalIgnoreCase)))
        {
            throw new OdeFitException(archive.GetEntry("content.xml") is null
                ? $"{source} is an archive or a document, not an Excel workbook. Unpack it, or save the table as .xlsx or CSV."
                : $"{source} is an OpenDocument file, which is not read. Save it as .xlsx or CSV.");
        }

        // The declared sizes can be trusted, because ZipArchive ends each entry's stream at its declared size.
        if (archive.Entries.Sum(entry => (double)entry.Length) > TableLimits.UnpackedWorkbookBytes)
        {
            throw new OdeFitException(
                $"{source} unpacks to more than the limit of {TableLimits.UnpackedWorkbookBytes / 1_000_000} MB. "
                + "Save the sheet that you need as CSV.");
        }
        book = Load(BookPart);
    }

    /// <summary>
    /// A copy for the library, which knows neither Strict Open XML nor "true" for the 1904 calendar. Null if none is needed.
    /// </summary>
    public MemoryStream? Translate()
    {
        bool isStrict = book?.Name.NamespaceName.StartsWith(StrictAddress, StringComparison.Ordinal) == true;
        XAttribute? calendar = Setting("workbookPr", "date1904");
        if (!isStrict && calendar?.Value.Trim() != "true")
            return null;
        calendar?.SetValue((bool)calendar ? 1 : 0);
        var file = new MemoryStream();
        using (var copy = new ZipArchive(file, ZipArchiveMode.Create, leaveOpen: true))
        {
            foreach (ZipArchiveEntry part in archive.Entries.Where(each => Path.GetExtension(each.Name) is ".xml" or ".rels"))
            {
                using var reader = new StreamReader(part.Open());
                string xml = part == Part(BookPart) ? book!.ToString(SaveOptions.DisableFormatting) : reader.ReadToEnd();
                using Stream written = copy.CreateEntry(part.FullName, CompressionLevel.Fastest).Open();
                written.Write(Encoding.UTF8.GetBytes(StrictNamespace().Replace(xml, UsualAddress)));
            }
        }
        file.Position = 0;
        return file;
    }

    /// <summary>The cells of a sheet that hold no value to read.</summary>
    public ValuelessCells ValuelessCellsOf(string sheet)
    {
        var cells = new ValuelessCells(asksForCalculation: Setting("calcPr", "fullCalcOnLoad")?.Value.Trim() is "1" or "true");
        string? id = Children(book, "sheet").FirstOrDefault(each => (string?)each.Attribute("name") == sheet)
            ?.Attributes().FirstOrDefault(each => each.Name.LocalName == "id")?.Value;
        string? target = Children(Load("xl/_rels/workbook.xml.rels"), "Relationship")
            .FirstOrDefault(each => (string?)each.Attribute("Id") == id)?.Attribute("Target")?.Value;
        using XmlReader? xml = target is null ? null : Open(target.StartsWith('/') ? target[1..] : $"xl/{target}");
        if (xml is not null)
            cells.Find(xml);
        return cells;
    }

    public void Dispose() => archive.Dispose();

    [GeneratedRegex(@"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")]
    private static partial Regex StrictNamespace();

    private static IEnumerable<XElement> Children(XElement? root, string tag) =>
        root?.Descendants().Where(each => each.Name.LocalName == tag) ?? [];

    private XAttribute? Setting(string tag, string name) => Children(book, tag).FirstOrDefault()?.Attribute(name);

    private ZipArchiveEntry? Part(string name) =>
        archive.Entries.FirstOrDefault(each => each.FullName.Replace('\\', '/').Equals(name, StringComparison.OrdinalIgnoreCase));

    private XmlReader? Open(string name) =>
        Part(name) is { } part ? XmlReader.Create(part.Open(), new XmlReaderSettings { CloseInput = true }) : null;

    private XElement? Load(string name)
    {
        using XmlReader? xml = Open(name);
        return xml is null ? null : XElement.Load(xml);
    }
}
