using System.CommandLine;
using OdeFit.Formats;
using OdeFit.Formats.Tables;
using OdeFit.Formats.Text;

namespace OdeFit.Cli.Serving;

/// <summary>What a client sent in place of files. Among the parsed arguments, a name stands for each.</summary>
internal sealed class Attachments(ModelCache models) : ParserConfiguration
{
    public const string ModelName = "<model>";

    public string? ModelText { get; set; }

    public Dictionary<string, DataSource> Frames { get; } = [];

    /// <summary>Null at the command line.</summary>
    public static Attachments? Of(ParseResult parsed) => parsed.Configuration as Attachments;

    public static Model ReadModel(ParseResult parsed, string path) =>
        Of(parsed) is { } attached && !PetabFile.IsPetab(path) ? attached.ReadModel(path) : ModelFile.Read(path);

    private Model ReadModel(string path) =>
        path == ModelName && ModelText is not null ? models.Parse("model", ModelText) : models.Parse(path, TextFile.Read(path));
}
