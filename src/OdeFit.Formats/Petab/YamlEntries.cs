using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace OdeFit.Formats.Petab;

/// <summary>
/// Reads a small YAML file as its values, each under the keys that lead to it, such as <c>problems/sbml_files</c>.
/// </summary>
internal static class YamlEntries
{
    private const int MaxCharacters = 1_000_000;
    private const int MaxDepth = 20;

    public static ILookup<string, string> Read(NamedText file)
    {
        if (file.Text.Length > MaxCharacters)
        {
            throw new OdeFitException(
                $"{file.Name} is too long to be a PEtab problem's YAML file. Check that it is the right file.");
        }
        List<(string Path, string Value)> entries = [];
        var parser = new Parser(new StringReader(file.Text));
        try
        {
            parser.Consume<StreamStart>();
            if (parser.TryConsume<DocumentStart>(out _))
                ReadNode("", 0);
        }
        catch (Exception error) when (error is YamlException or InvalidOperationException)
        {
            string place = error is YamlException fault ? $", line {fault.Start.Line}" : "";
            throw new OdeFitException(
                $"{file.Name}{place} cannot be read as YAML: {error.Message} Check its indentation and brackets.", error);
        }
        return entries.ToLookup(entry => entry.Path, entry => entry.Value);

        void ReadNode(string path, int depth)
        {
            if (depth > MaxDepth || parser.Current is AnchorAlias)
            {
                throw new OdeFitException(
                    $"{file.Name} uses aliases or deep nesting, which PEtab has no need of. Write the names out.");
            }
            if (parser.TryConsume<SequenceStart>(out _))
            {
                while (!parser.TryConsume<SequenceEnd>(out _))
                    ReadNode(path, depth + 1);
            }
            else if (parser.TryConsume<MappingStart>(out _))
            {
                while (!parser.TryConsume<MappingEnd>(out _))
                    ReadNode($"{path}/{parser.Consume<Scalar>().Value}".TrimStart('/'), depth + 1);
            }
            else if (parser.Consume<Scalar>().Value is { Length: > 0 } value)
            {
                entries.Add((path, value));
            }
        }
    }
}
