using System.Collections.ObjectModel;
using System.Diagnostics.CodeAnalysis;

namespace OdeFit.Contracts;

/// <summary>Options keep copies of the collections that they are given, so that a caller may go on to change its own.</summary>
internal static class Copies
{
    public static IReadOnlyDictionary<string, double> None => ReadOnlyDictionary<string, double>.Empty;

    [return: NotNullIfNotNull(nameof(values))]
    public static IReadOnlyDictionary<string, double>? Of(IReadOnlyDictionary<string, double>? values) =>
        values is null ? null : new Dictionary<string, double>(values).AsReadOnly();

    [return: NotNullIfNotNull(nameof(names))]
    public static IReadOnlyList<string>? Of(IReadOnlyList<string>? names) => names is null ? null : [.. names];
}
