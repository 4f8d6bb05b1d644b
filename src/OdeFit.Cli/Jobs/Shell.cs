using System.CommandLine;

namespace OdeFit.Cli.Jobs;

/// <summary>Writes commands so that a POSIX shell reads each word back as it was.</summary>
internal static class Shell
{
    public static string Quote(string word) =>
        word.Length > 0
            && word.All(letter => char.IsLetterOrDigit(letter) || "-_=+,.:/@%".Contains(letter, StringComparison.Ordinal))
            ? word
            : $"'{word.Replace("'", @"'\''", StringComparison.Ordinal)}'";

    public static string Line(IEnumerable<string> words) => string.Join(' ', words.Select(Quote));

    /// <summary>The command line as it was typed.</summary>
    public static string Typed(ParseResult parsed) => Line(parsed.Tokens.Select(token => token.Value).Prepend("odefit"));
}
