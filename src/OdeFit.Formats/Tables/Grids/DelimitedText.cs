using OdeFit.Formats.Tables.Cells;
using OdeFit.Formats.Tables.Time;
using OdeFit.Formats.Text;

namespace OdeFit.Formats.Tables.Grids;

/// <summary>Turns a text file into a grid, by whichever separator makes the most sense of its first lines.</summary>
internal static class DelimitedText
{
    private const int SampleLines = 600;
    private const int SampleBytes = 2_000_000;

    // In order of preference, where they do equally well.
    private static readonly Separator[] Candidates = [new('\t'), new(';'), new(','), new('|'), new(' '), new(' ', true)];

    /// <summary>Overwrites <paramref name="file"/>, so that a large table is held only once.</summary>
    public static Grid Read(ArraySegment<byte> file, string source, DataFileOptions options, Notes notes)
    {
        Utf8Text decoded = Utf8Text.Decode(file, source, options.Encoding);
        Span<byte> text = decoded.Bytes;
        RefuseMarkup(text, source);
        char? declared = TakeDeclaredSeparator(text);
        Separator separator = (options.Separator ?? declared) is { } given
            ? new(given)
            : Recognize(Sample(text, options.HeaderLine));

        var grid = new Grid(source, decoded.Bytes.Array!, separator);
        var splitter = new LineSplitter(text, grid);
        splitter.Split();
        notes.Heading = $"{source}: {decoded.EncodingName} text, separated by {separator}";
        if (splitter.RunawayQuoteLine > 0)
        {
            notes.Warn($"{source}, line {splitter.RunawayQuoteLine}: a quoted cell runs on into the next line. "
                + "If that line is a row of its own, remove the stray quotation marks.");
        }
        return grid;
    }

    private static void RefuseMarkup(ReadOnlySpan<byte> text, string source)
    {
        text = text.TrimStart(" \t\r\n"u8);
        bool isJson = text is [(byte)'{' or (byte)'[', (byte)'"' or (byte)'{' or (byte)'[' or (byte)'\r' or (byte)'\n', ..];
        bool isMarkup = text is [(byte)'<', (byte)'?' or (byte)'!', ..]
            || text.StartsWith("<html"u8) || text.StartsWith("<table"u8);
        if (isJson || isMarkup)
            throw new OdeFitException($"{source} holds {(isJson ? "JSON" : "HTML or XML")}. Save the table as CSV or .xlsx.");
    }

    /// <summary>Reads and blanks the first line "sep=;", which tells Excel the separator.</summary>
    private static char? TakeDeclaredSeparator(Span<byte> text)
    {
        int quotes = text.StartsWith("\"sep="u8) ? 1 : 0, length = 5 + 2 * quotes;
        if (!text[quotes..].StartsWith("sep="u8) || text.IndexOfAny((byte)'\r', (byte)'\n') != length)
            return null;
        char declared = (char)text[4 + quotes];
        text[..length].Fill((byte)' ');
        return declared;
    }

    private static ReadOnlySpan<byte> Sample(ReadOnlySpan<byte> text, int? headerLine)
    {
        byte lineEnd = text.Contains((byte)'\n') ? (byte)'\n' : (byte)'\r';
        for (int line = 1; line < headerLine && text.IndexOf(lineEnd) is >= 0 and int skipped; line++)
            text = text[(skipped + 1)..];
        int end = 0;
        for (int lines = 0; lines < SampleLines && end < Math.Min(text.Length, SampleBytes);)
        {
            lines += text[end] is (byte)'#' or (byte)'%' || text[end] == lineEnd ? 0 : 1;
            end = text[end..].IndexOf(lineEnd) is >= 0 and int length ? end + length + 1 : text.Length;
        }
        return text[..Math.Min(end, SampleBytes)];
    }

    private static Separator Recognize(ReadOnlySpan<byte> sample)
    {
        var present = new List<Separator>();
        foreach (Separator candidate in Candidates)
        {
            if (sample.Contains((byte)candidate.Character) || (candidate.IsSpace && sample.Contains((byte)'\t')))
                present.Add(candidate);
        }
        if (present.Count <= 1)
            return present.Count == 1 ? present[0] : new Separator(',');

        (Separator best, long bestScore) = (present[0], long.MinValue);
        foreach (Separator candidate in present)
        {
            var trial = new Grid("", new byte[sample.Length], candidate) { IsTrial = true };
            new LineSplitter(sample, trial).Split();
            if (Score(trial) is long score && score > bestScore)
                (best, bestScore) = (candidate, score);
        }
        return best;
    }

    /// <summary>Cells that are values count for a separator, and cells that hold pieces of several count against it.</summary>
    private static long Score(Grid grid)
    {
        long score = 0;
        var worthByWidth = new Dictionary<int, int>();
        (int width, int most) = (0, 0);
        for (int row = 0; row < grid.RowCount; row++)
        {
            if (grid.IsComment(row) || grid.Width(row) < 2)
                continue;
            int balance = 0;
            for (int column = 0; column < grid.Width(row); column++)
                balance += Worth(grid[row, column]);
            score += 1 + 10 * balance;
            worthByWidth.TryGetValue(grid.Width(row), out int worth);
            worthByWidth[grid.Width(row)] = worth += balance;
            if (worth > most)
                (width, most) = (grid.Width(row), worth);
        }
        if (most == 0 || score < 0)
            return score;

        // Commas and spaces also occur within cells, so a header that agrees with them proves less.
        return !HasHeaderOfWidth(grid, width) ? score : score * (grid.Separator!.Character is ',' or ' ' ? 2 : 4);
    }

    private static int Worth(ReadOnlySpan<char> cell)
    {
        // A date is worth no less whole than in the pieces that spaces would cut it into.
        if (DateText.TryParse(cell, out _))
            return 1 + cell.Count(' ');
        bool isValue = CellText.Kind(cell) == CellKind.Value;
        for (int at = 0; at < cell.Length; at++)
        {
            bool digitBefore = at > 0 && char.IsAsciiDigit(cell[at - 1]);
            bool digitAfter = at + 1 < cell.Length && (char.IsAsciiDigit(cell[at + 1]) || cell[at + 1] == '-');
            if (cell[at] == ' ' && digitBefore && digitAfter && !cell.Contains(':'))
                return isValue ? 0 : -1;
            if (!isValue && digitAfter && cell[..(at + 1)] is [.., ' ', ' '])
                return -1;
            if (!isValue && cell[at] is ',' or ';' or '\t' or '|' && (digitBefore || digitAfter))
                return -1;
        }
        return isValue ? 1 : 0;
    }

    private static bool HasHeaderOfWidth(Grid grid, int width)
    {
        for (int row = 0; row < grid.RowCount; row++)
        {
            if (grid.Width(row) != width || LeavesValueUnnamed(grid, row))
                continue;
            int texts = grid.Count(row, CellKind.Text);
            if (texts > 0 && (grid.Count(row, CellKind.Value) == 0 || TimeNames.Rank(grid[row, 0]) <= TimeRank.Likely))
                return true;
        }
        return false;
    }

    /// <summary>So it goes when columns are lined up by eye, with as many tabs as each cell takes.</summary>
    private static bool LeavesValueUnnamed(Grid grid, int row)
    {
        for (int column = 1; row + 1 < grid.RowCount && column < grid.Width(row); column++)
        {
            if (grid[row, column].IsEmpty && grid.Kind(row + 1, column) == CellKind.Value)
                return true;
        }
        return false;
    }
}
