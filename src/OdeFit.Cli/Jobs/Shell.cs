using System.CommandLine;
using System.Text;

namespace OdeFit.Cli.Jobs;

/// <summary>Writes commands so that a POSIX shell reads each word back as it was.</summary>
internal static class Shell
{
    public static string Quote(string word) =>
        word.Length > 0
            && word.All(letter => char.IsLetterOrDigit(letter) || "-_=+,.:/@%".Contains(letter, StringComparison.Ordinal))
            ? word
            : $"'{string.Concat(word.Select(InQuotes))}'";

    public static string Line(IEnumerable<string> words) => string.Join(' ', words.Select(Quote));

    /// <summary>The command line as it was typed.</summary>
    public static string Typed(ParseResult parsed) => Line(parsed.Tokens.Select(token => token.Value).Prepend("odefit"));

    /// <summary>A terminal would obey a control character, and sbatch refuses a script that has a DOS line end.</summary>
    private static string InQuotes(char letter) =>
        letter == '\'' ? @"'\''"
        : letter == '\n' || !char.IsControl(letter) ? $"{letter}"
        : $"'\"$(printf '{string.Concat(Encoding.UTF8.GetBytes([letter]).Select(Octal))}')\"'";

    private static string Octal(byte code) => $"\\{code >> 6}{(code >> 3) & 7}{code & 7}";
}
