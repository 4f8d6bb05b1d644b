using System.Text;
using System.Text.Unicode;

namespace OdeFit.Formats.Text;

/// <summary>A file's text as UTF-8 with no byte-order mark, which takes half the memory of a string.</summary>
/// <param name="Bytes">The file's own buffer where it was UTF-8 already.</param>
/// <param name="EncodingName">The encoding that the file was in.</param>
internal sealed record Utf8Text(ArraySegment<byte> Bytes, string EncodingName)
{
    private const int SampleBytes = 4096;

    public static Utf8Text Decode(ArraySegment<byte> file, string name, string? encodingName = null)
    {
        using var reader = new StreamReader(new MemoryStream(file.Array!, file.Offset, file.Count), Encoding.ASCII);
        reader.Peek();
        (Encoding marked, ArraySegment<byte> body) = (reader.CurrentEncoding, file[reader.CurrentEncoding.Preamble.Length..]);
        Encoding? encoding = marked switch
        {
            ASCIIEncoding when encodingName is not null => Named(encodingName),
            ASCIIEncoding or UTF8Encoding => Unmarked(body),
            _ => marked,
        };
        var text = encoding is null
            ? new Utf8Text(body, "UTF-8")
            : new Utf8Text(
                Encoding.Convert(encoding, Encoding.UTF8, body.Array!, body.Offset, body.Count),
                encoding.WebName.ToUpperInvariant());

        // Loggers that lose power leave zeros at the end, and DOS programs leave Ctrl-Z.
        ReadOnlySpan<byte> content = text.Bytes.AsSpan().TrimEnd("\0\x1A"u8);
        int zero = content.IndexOf((byte)0);
        if (HasManyControlCharacters(content[..Math.Min(content.Length, SampleBytes)]))
            throw new OdeFitException($"{name} is not a text file. {Remedy(file)}");
        if (zero >= 0)
        {
            throw new OdeFitException($"{name}, line {content[..zero].Count((byte)'\n') + 1} holds a zero byte, so it is damaged "
                + "or is not a text file. Retype that line, or export the file again as plain text.");
        }
        return text with { Bytes = text.Bytes[..content.Length] };
    }

    /// <summary>
    /// Null for UTF-8. The framework looks only for a byte-order mark, and UTF.Unknown misreads UTF-16 without one.
    /// In UTF-16, digits and Latin letters have a zero in every other byte.
    /// </summary>
    private static Encoding? Unmarked(ArraySegment<byte> file)
    {
        int pairs = Math.Min(file.Count, SampleBytes) / 2;
        bool HasZerosAt(int side) =>
            2 * Enumerable.Range(0, pairs).Count(i => file[(2 * i) + side] == 0 && file[(2 * i) + 1 - side] != 0) > pairs;
        return HasZerosAt(1) ? Encoding.Unicode
            : HasZerosAt(0) ? Encoding.BigEndianUnicode
            : Utf8.IsValid(file) ? null
            : Named("windows-1252");
    }

    private static bool HasManyControlCharacters(ReadOnlySpan<byte> sample)
    {
        int found = 0;
        foreach (byte value in sample)
            found += value is < 9 or (> 13 and < 27) ? 1 : 0;
        return found > 2 && 50 * found > sample.Length;
    }

    private static Encoding Named(string name)
    {
        try
        {
            return CodePagesEncodingProvider.Instance.GetEncoding(name) ?? Encoding.GetEncoding(name);
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw new OdeFitException(
                $"'{name}' is not a known encoding. Give a name such as utf-8, windows-1251 or shift_jis.", error);
        }
    }

    private static string Remedy(ReadOnlySpan<byte> file) => file switch
    {
        [0x1F, 0x8B, ..] or [(byte)'B', (byte)'Z', (byte)'h', ..] or [0xFD, (byte)'7', ..] =>
            "It is compressed: unpack it first.",
        [(byte)'P', (byte)'K', ..] or [0xD0, 0xCF, ..] => "It is a workbook, a document or an archive: save it as plain text.",
        _ => "Export it as plain text from the program that wrote it.",
    };
}
