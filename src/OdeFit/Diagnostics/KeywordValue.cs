using System.Globalization;

namespace OdeFit.Diagnostics;

/// <summary>Rewrites the argument of a flag as Python or R would take it, for a message.</summary>
internal static class KeywordValue
{
    private static readonly string[] Placeholders = ["FILE", "DIR", "N", "TIME", "VALUE", "LIMIT", "STEP"];

    /// <param name="argument">Such as <c>x=COLUMN</c>, or <c>"a=1,b=2"</c>.</param>
    /// <param name="isPairs">Whether it is a list of NAME=VALUE.</param>
    /// <param name="caller">The language.</param>
    public static string Of(string argument, bool isPairs, CallerKind caller)
    {
        argument = argument is ['"', .. var inner, '"'] ? inner : argument is ['\'', .. var single, '\''] ? single : argument;
        argument = argument.EndsWith(",...", StringComparison.Ordinal) ? argument[..^4] : argument;
        if (!isPairs)
            return Literal(argument);

        // A comma that no = follows is part of a name, as in x[1,2].
        (List<string> pairs, string name) = ([], "");
        foreach (string part in argument.Split(','))
        {
            int equals = part.LastIndexOf('=');
            name += equals < 0 ? part + "," : part[..equals];
            if (equals < 0)
                continue;
            pairs.Add($"{Quoted(name)}{(caller == CallerKind.R ? " =" : ":")} {Literal(part[(equals + 1)..])}");
            name = "";
        }
        return caller == CallerKind.R ? $"c({string.Join(", ", pairs)})" : $"{{{string.Join(", ", pairs)}}}";
    }

    private static string Literal(string value) =>
        Placeholders.Contains(value) || double.TryParse(value, NumberStyles.Float, CultureInfo.InvariantCulture, out _)
            ? value
            : Quoted(value);

    private static string Quoted(string text) => $"\"{text.Replace("\\", "\\\\").Replace("\"", "\\\"").Replace("\n", "\\n")}\"";
}
