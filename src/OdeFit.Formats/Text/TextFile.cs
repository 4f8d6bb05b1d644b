using System.Text;

namespace OdeFit.Formats.Text;

/// <summary>Reads a text file in whichever encoding an editor or a spreadsheet saved it.</summary>
internal static class TextFile
{
    public const int MaxBytes = 200_000_000;

    /// <summary>The file's text, without a byte-order mark and with its line ends as they are. "-" is standard input.</summary>
    public static string Read(string path) =>
        Encoding.UTF8.GetString(Utf8Text.Decode(FileBytes.Read(path, MaxBytes), FileBytes.NameOf(path)).Bytes);
}
