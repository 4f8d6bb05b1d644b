using System.Runtime.CompilerServices;
using ADRaffy.ENSNormalize;

namespace OdeFit.Diagnostics;

/// <summary>
/// Makes one name of spellings that look alike: é as one character or as e and an accent, and the micro sign and mu.
/// <see cref="string.Normalize()"/> would not do, since it changes nothing under invariant globalization.
/// </summary>
internal static class UnicodeForm
{
    public static IEqualityComparer<string> Comparer { get; } = EqualityComparer<string>.Create(
        (a, b) => a is null || b is null ? a == b : Key(a) == Key(b), name => Key(name).GetHashCode(StringComparison.Ordinal));

    /// <summary>Normal form C.</summary>
    public static string Composed(string text)
    {
        // Latin and Greek letters are composed already, and the tables take longer to load than a small fit to run.
        foreach (char letter in text)
        {
            if (letter is >= '\u0300' and not (>= '\u0391' and <= '\u03C9'))
                return Compose(text);
        }
        return text;
    }

    /// <summary>The same text for every spelling of one name.</summary>
    public static string Key(string name) => Composed(name).Replace('\u00B5', '\u03BC');

    /// <summary>The name as <paramref name="known"/> spells it; as it is, if it is not among them.</summary>
    public static string AsIn(string name, IEnumerable<string> known) =>
        known.Contains(name) ? name : known.FirstOrDefault(each => Comparer.Equals(each, name)) ?? name;

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static string Compose(string text) => ENSNormalize.NF.NFC(text);
}
