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
        Utf8Text text = FromByteOrderMark(file)
            ?? (encodingName is null ? Recognize(file) : Convert(file, Named(encodingName), encodingName));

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

    private static Utf8Text? FromByteOrderMark(ArraySegment<byte> file) => file.AsSpan() switch
    {
        [0xEF, 0xBB, 0xBF, ..] => Recognize(file[3..]),
        [0xFF, 0xFE, 0, 0, ..] => Convert(file[4..], Encoding.UTF32, "UTF-32"),
        [0, 0, 0xFE, 0xFF, ..] => Convert(file[4..], new UTF32Encoding(bigEndian: true, byteOrderMark: false), "UTF-32"),
        [0xFF, 0xFE, ..] => Convert(file[2..], Encoding.Unicode, "UTF-16"),
        [0xFE, 0xFF, ..] => Convert(file[2..], Encoding.BigEndianUnicode, "UTF-16"),
        _ => null,
    };

    private static Utf8Text Recognize(ArraySegment<byte> file)
    {
        if (HighBytesAreZero(file, first: 1))
            return Convert(file, Encoding.Unicode, "UTF-16");
        if (HighBytesAreZero(file, first: 0))
            return Convert(file, Encoding.BigEndianUnicode, "UTF-16");
        return Utf8.IsValid(file) ? new Utf8Text(file, "UTF-8") : Convert(file, Named("windows-1252"), "Windows-1252");
    }

    /// <summary>In UTF-16, digits, separators and Latin letters have a zero in every other byte.</summary>
    private static bool HighBytesAreZero(ReadOnlySpan<byte> file, int first)
    {
        int pairs = Math.Min(file.Length, SampleBytes) / 2, found = 0;
        for (int pair = 0; pair < pairs; pair++)
            found += file[2 * pair + first] == 0 && file[2 * pair + 1 - first] != 0 ? 1 : 0;
        return 2 * found > pairs;
    }

    private static bool HasManyControlCharacters(ReadOnlySpan<byte> sample)
    {
        int found = 0;
        foreach (byte value in sample)
            found += value is < 9 or (> 13 and < 27) ? 1 : 0;
        return found > 2 && 50 * found > sample.Length;
    }

    private static Utf8Text Convert(ArraySegment<byte> file, Encoding encoding, string name) =>
        new(Encoding.Convert(encoding, Encoding.UTF8, file.Array!, file.Offset, file.Count), name);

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
