using System.IO.Compression;

namespace OdeFit.Formats.Tables.Grids;

/// <summary>Looks into an .xlsx file's archive for what the Excel library does not report.</summary>
internal static class WorkbookArchive
{
    public static void Check(Stream file, string source, Notes notes)
    {
        using var archive = new ZipArchive(file);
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
        foreach (ZipArchiveEntry entry in archive.Entries)
        {
            if (entry.FullName.StartsWith("xl/worksheets/", StringComparison.Ordinal) && entry.Name is [.., '.', 'x', 'm', 'l'])
                WarnOfCellsWithoutValues(entry, source, notes);
        }
    }

    /// <summary>The library gives errors, and formulas that were never calculated, as empty cells.</summary>
    private static void WarnOfCellsWithoutValues(ZipArchiveEntry sheet, string source, Notes notes)
    {
        const int overlap = 16;
        using Stream stream = sheet.Open();
        byte[] buffer = new byte[1 << 16];
        for (int kept = 0; stream.Read(buffer, kept, buffer.Length - kept) is > 0 and int count;)
        {
            ReadOnlySpan<byte> xml = buffer.AsSpan(0, kept + count);
            if (xml.IndexOf(" t=\"e\""u8) >= 0)
                notes.Warn($"{source} has cells with errors such as #DIV/0! or #N/A. Any in the table are taken as missing.");
            if (xml.IndexOf("</f></c>"u8) >= 0 || xml.IndexOf("</f><v/>"u8) >= 0 || xml.IndexOf("</f><v />"u8) >= 0
                || xml.IndexOf("</f><v></v>"u8) >= 0)
            {
                notes.Warn($"{source} has formulas with no stored result. Any in the table are taken as missing. "
                    + "If a script wrote the workbook, open it in a spreadsheet and save it.");
            }
            kept = Math.Min(overlap, xml.Length);
            xml[^kept..].CopyTo(buffer);
        }
    }
}
