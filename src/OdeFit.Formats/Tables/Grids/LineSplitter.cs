using OdeFit.Formats.Tables.Cells;

namespace OdeFit.Formats.Tables.Grids;

/// <summary>
/// Splits delimited text into a grid, in one pass. Quotes follow RFC 4180; a quote that does not is plain text.
/// </summary>
internal ref struct LineSplitter(ReadOnlySpan<byte> text, Grid grid)
{
    private readonly ReadOnlySpan<byte> text = text;
    private readonly Separator separator = grid.Separator!;
    private int position;
    private int line = 1;

    /// <summary>The first line with a quoted cell that takes in what looks like another row; 0 if there is none.</summary>
    public int RunawayQuoteLine { get; private set; }

    private readonly bool AtLineEnd => position == text.Length || text[position] is (byte)'\r' or (byte)'\n';

    public void Split()
    {
        while (position < text.Length)
        {
            SplitRow();
            position += text[position..].StartsWith("\r\n"u8) ? 2 : 1;
            line++;
        }
    }

    private static bool IsCommentStart(ReadOnlySpan<byte> rest) => rest switch
    {
        [(byte)'#', ..] => !CellText.StartsWithSpreadsheetError(rest),
        [(byte)'%', ..] or [(byte)'/', (byte)'/', ..] or [(byte)'`', (byte)'`', (byte)'`', ..] => true,
        _ => false,
    };

    /// <summary>"2.5  # diluted" is 2.5.</summary>
    private static ReadOnlySpan<byte> WithoutRemark(ReadOnlySpan<byte> cell) =>
        cell is [(>= (byte)'0' and <= (byte)'9') or (byte)'-' or (byte)'.', ..] && cell.IndexOf(" # "u8) is > 0 and int at
            ? cell[..at]
            : cell;

    private void SplitRow()
    {
        int firstLine = line;
        SkipPadding();
        bool isComment = IsCommentStart(text[position..]), startsQuoted = false;
        if (isComment)
        {
            byte marker = text[position];
            while (!AtLineEnd && text[position] == marker)
                position++;
        }
        for (int column = 0; ; column++)
        {
            SkipPadding();
            if (separator.IsSpace && column > 0 && text[position..].StartsWith("# "u8))
                position += LengthOfLine();
            if (separator.IsSpace && AtLineEnd)
                break;
            if (TryAppendQuoted(isComment, column))
                startsQuoted |= column == 0;
            else
                AppendPlain();
            grid.EndCell();
            if (AtLineEnd)
                break;
            position++;
        }
        grid.EndRow(firstLine, isComment, startsQuoted);
    }

    private readonly int LengthOfLine() =>
        text[position..].IndexOfAny((byte)'\r', (byte)'\n') is >= 0 and int end ? end : text.Length - position;

    private readonly bool IsPadding(int at) =>
        at < text.Length && (text[at] == ' ' || (text[at] == '\t' && separator.Character != '\t'));

    private void SkipPadding()
    {
        while (IsPadding(position))
            position++;
    }

    private readonly bool EndsCell(int at) =>
        at == text.Length || text[at] is (byte)'\r' or (byte)'\n' || (separator.IsSpace
            ? text[at] == '\t' || (text[at] == ' ' && (!separator.KeepsSingleSpaces || IsPadding(at + 1)))
            : text[at] == separator.Character);

    private void AppendPlain()
    {
        int start = position;
        if (separator.IsSpace)
        {
            while (!EndsCell(position))
                position++;
        }
        else
        {
            int count = text[start..].IndexOfAny((byte)separator.Character, (byte)'\r', (byte)'\n');
            position = count < 0 ? text.Length : start + count;
        }
        grid.Append(WithoutRemark(text[start..position]).TrimEnd((byte)' '));
    }

    private bool TryAppendQuoted(bool isComment, int column)
    {
        if (AtLineEnd || text[position] != '"')
            return false;
        int close = ClosingQuote(), end = close + 1;
        while (close > 0 && !separator.IsSpace && IsPadding(end))
            end++;
        if (close < 0 || !(EndsCell(end) || IsPadding(end)))
            return false;

        ReadOnlySpan<byte> content = text[(position + 1)..close];
        if (content.IndexOfAny((byte)'\r', (byte)'\n') is >= 0 and int lineEnd)
        {
            if (isComment)
                return false;
            ReadOnlySpan<byte> later = content[lineEnd..];
            bool holdsRow = later.Count((byte)separator.Character) >= Math.Max(column, 1)
                && later.ContainsAnyInRange((byte)'0', (byte)'9');
            if (holdsRow && RunawayQuoteLine == 0)
                RunawayQuoteLine = line;
            line += later.Count((byte)'\r') + later.Count((byte)'\n') - later.Count("\r\n"u8);
        }
        for (; content.IndexOf((byte)'"') is >= 0 and int quote; content = content[(quote + 2)..])
            grid.Append(content[..(quote + 1)]);
        grid.Append(content);
        position = end;
        return true;
    }

    private readonly int ClosingQuote()
    {
        for (int at = position + 1; text[at..].IndexOf((byte)'"') is >= 0 and int next; at += 2)
        {
            at += next;
            if (at + 1 == text.Length || text[at + 1] != '"')
                return at;
        }
        return -1;
    }
}
