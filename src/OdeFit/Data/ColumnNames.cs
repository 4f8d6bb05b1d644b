using System.Text;
using OdeFit.Diagnostics;

namespace OdeFit.Data;

/// <summary>Decides which header a name in a model refers to.</summary>
internal static class ColumnNames
{
    private static readonly string[] Identifiers =
    [
        "experiment", "id", "subject", "subjectid", "patient", "patientid", "animal", "individual", "run", "well",
        "batch", "trial",
    ];

    /// <summary>Whether the header is one that usually tells runs or subjects apart.</summary>
    public static bool IsIdentifier(string header) => Array.IndexOf(Identifiers, Reduce(header, 3)) >= 0;

    /// <summary>
    /// The headers that match <paramref name="name"/> best: exactly; else but for a unit in brackets; else ignoring
    /// spaces, underscores and index brackets too; else ignoring case too. More than one means that it is ambiguous.
    /// </summary>
    public static (string[] Headers, int Looseness) Match(string name, IReadOnlyCollection<string> headers)
    {
        for (int looseness = 0; looseness <= 3; looseness++)
        {
            string wanted = Reduce(name, looseness);
            string[] found = [.. headers.Where(header => Reduce(header, looseness) == wanted)];
            if (found.Length > 0)
                return (found, looseness);
        }
        return ([], int.MaxValue);
    }

    /// <summary>"Hare (1000)" and "conc [mg/L]" lose their brackets; "x[3]" keeps its index.</summary>
    public static string WithoutUnit(string header)
    {
        string text = header.Trim();
        int open = text.EndsWith(')') ? text.IndexOf('(') : text.EndsWith(']') ? text.LastIndexOf('[') : -1;
        if (open <= 0)
            return text;
        bool isIndex = text[open] == '[' && text[open - 1] != ' ' && int.TryParse(text.AsSpan()[(open + 1)..^1], out _);
        return isIndex ? text : text[..open].TrimEnd();
    }

    public static string Reduce(string header, int looseness)
    {
        header = UnicodeForm.Key(header);
        if (looseness == 0)
            return header;
        string text = WithoutUnit(header);
        if (looseness == 1)
            return text;
        var kept = new StringBuilder(text.Length);
        foreach (char letter in text)
        {
            if (!char.IsWhiteSpace(letter) && letter is not ('_' or '[' or ']'))
                kept.Append(looseness == 2 ? letter : char.ToLowerInvariant(letter));
        }
        return kept.ToString();
    }
}
