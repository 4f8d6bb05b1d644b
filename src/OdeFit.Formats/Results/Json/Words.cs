namespace OdeFit.Formats.Results.Json;

/// <summary>The words that stand for an enum's values in stored files. They stay as they are if the enum changes.</summary>
internal sealed class Words<T>(params (T Value, string Word)[] table)
    where T : struct, Enum
{
    public string Of(T value) => table.First(entry => entry.Value.Equals(value)).Word;

    public T Parse(string word) => Array.FindIndex(table, entry => entry.Word == word) is >= 0 and var index
        ? table[index].Value
        : throw new InvalidDataException($"the word '{word}' has no meaning where it stands");
}
