namespace OdeFit.Diagnostics;

/// <summary>Helps a message name what the user probably meant.</summary>
internal static class Spelling
{
    /// <summary>The candidate that is at most a slip or two away from <paramref name="word"/>, if there is one.</summary>
    public static string? Nearest(string word, IEnumerable<string> candidates)
    {
        return candidates
            .Where(candidate => Math.Abs(candidate.Length - word.Length) <= 2 && candidate.Length <= 100)
            .Select(candidate => (Name: candidate, Edits: Edits(word.ToUpperInvariant(), candidate.ToUpperInvariant())))
            .Where(match => match.Edits <= (Math.Max(word.Length, match.Name.Length) <= 4 ? 1 : 2) && match.Edits < word.Length)
            .OrderBy(match => match.Edits)
            .FirstOrDefault().Name;
    }

    /// <summary>"Did you mean 'x'? " or nothing.</summary>
    public static string Suggestion(string word, IEnumerable<string> candidates) =>
        Nearest(word, candidates) is { } nearest ? $"Did you mean '{nearest}'? " : "";

    /// <summary>The names with commas between, cut short when there are many.</summary>
    public static string List(IEnumerable<string> names, int most = 12)
    {
        string[] all = [.. names];
        return all.Length == 0 ? "none"
            : all.Length <= most ? string.Join(", ", all)
            : $"{string.Join(", ", all.Take(most - 1))} and {all.Length - most + 1} more";
    }

    /// <summary>Insertions, deletions, replacements and swaps of neighbours.</summary>
    private static int Edits(string a, string b)
    {
        int[,] cost = new int[a.Length + 1, b.Length + 1];
        for (int i = 0; i <= a.Length; i++)
        {
            for (int j = 0; j <= b.Length; j++)
            {
                cost[i, j] = i == 0 || j == 0 ? i + j
                    : Math.Min(Math.Min(cost[i - 1, j], cost[i, j - 1]) + 1, cost[i - 1, j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1));
                if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                    cost[i, j] = Math.Min(cost[i, j], cost[i - 2, j - 2] + 1);
            }
        }
        return cost[a.Length, b.Length];
    }
}
