using System.CommandLine;
using OdeFit.Formats;
using OdeFit.Formats.Tables;
using OdeFit.Formats.Text;

namespace OdeFit.Cli.Serving;

/// <summary>What a client sent in place of files. Among the parsed arguments, a name stands for each.</summary>
internal sealed class Attachments(ModelCache models) : ParserConfiguration
{
    public const string ModelName = "<model>";

    private readonly ModelCache _models = models;

    public string? ModelText { get; set; }

    public Dictionary<string, DataSource> Frames { get; } = [];

    /// <summary>Null at the command line.</summary>
    public static Attachments? Of(ParseResult parsed) => parsed.Configuration as Attachments;

    public static Model ReadModel(ParseResult parsed, string path) => Of(parsed) is { } attached && !PetabFile.IsPetab(path)
        ? attached._models.Parse(path == ModelName ? "model" : path, ReadText(parsed, path))
        : ModelFile.Read(path);

    public static string ReadText(ParseResult parsed, string path) =>
        path == ModelName && Of(parsed)?.ModelText is { } text ? text : TextFile.Read(path);
}
