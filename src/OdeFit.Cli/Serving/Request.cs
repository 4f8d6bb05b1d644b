using System.CommandLine;
using System.Runtime.InteropServices;
using System.Text.Json;
using OdeFit.Cli.Commands;
using OdeFit.Diagnostics;
using OdeFit.Formats.Tables;
using OdeFit.Formats.Tables.Grids;

namespace OdeFit.Cli.Serving;

/// <summary>Turns a client's call into the words of a command, so that each option is declared and checked once.</summary>
internal sealed class Request : IDisposable
{
    // A result comes back whole, and other processes could not read a frame.
    private static readonly string[] Dividing = ["--shard", "--slurm", "--sbatch", "--dry-run"];

    private readonly JsonDocument _document;
    private readonly Attachments _attachments;

    public Request(string line, ModelCache models)
    {
        _document = Understood(() => JsonDocument.Parse(line));
        _attachments = new Attachments(models) { ResponseFileTokenReplacer = null, EnablePosixBundling = false };
    }

    public CallerKind Language => Understood(() => Field("language").GetString() == "R" ? CallerKind.R : CallerKind.Python);

    /// <summary>Returns the exit status.</summary>
    public int Run(Terminal terminal)
    {
        (string name, string directory) = Understood(() => (Field("command").GetString()!, Field("directory").GetString()!));
        Subcommand command = ResultCommands.Named(name)
            ?? (name != "serve" && CommandLine.Subcommands(name) is [var only] ? only : null)
            ?? throw new OdeFitException($"This version of odefit has no command '{name}'. Update it.");
        Environment.CurrentDirectory = directory;
        try
        {
            string[] words = Understood<string[]>(() => [name, .. Arguments(command.Command), .. Options(command.Command)]);
            ParseResult parsed = new RootCommand { command.Command }.Parse(words, _attachments);
            return parsed.Errors is [var first, ..] ? throw new OdeFitException(first.Message) : command.Run(parsed, terminal);
        }
        finally
        {
            // Windows cannot delete a folder that a process is in.
            Environment.CurrentDirectory = AppContext.BaseDirectory;
        }
    }

    public void Dispose() => _document.Dispose();

    private static T Understood<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception fault)
            when (fault is JsonException or InvalidOperationException or KeyNotFoundException or FormatException)
        {
            throw new OdeFitException($"The request is not in protocol {Worker.Protocol}: {fault.Message}", fault);
        }
    }

    /// <summary>The model language and SBML each need one of these signs, and few files have them in their names.</summary>
    private static bool IsModelText(string text) =>
        (text.AsSpan().ContainsAny("=\n") || text.Contains("->", StringComparison.Ordinal)) && !File.Exists(text);

    private static JsonElement[] Each(JsonElement value) =>
        value.ValueKind == JsonValueKind.Array ? [.. value.EnumerateArray()] : [value];

    private static string Word(JsonElement value, Option option) => value.ValueKind switch
    {
        JsonValueKind.String => value.GetString()!,
        JsonValueKind.Number => value.GetRawText(),
        _ => throw new OdeFitException($"{option.Named()} cannot be {Described(value)}. {option.Description}"),
    };

    private static string Described(JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.True or JsonValueKind.False => "true or false",
        JsonValueKind.Null => "missing a value",
        _ => "a collection of that shape",
    };

    private static FrameColumn Column(JsonElement column)
    {
        string name = column.GetProperty("name").GetString()!;
        return column.TryGetProperty("numbers", out JsonElement numbers)
            ? new(name, Numbers: MemoryMarshal.Cast<byte, double>(numbers.GetBytesFromBase64()).ToArray())
            : new(name, Texts: [.. Each(column.GetProperty("texts")).Select(each => each.GetString())]);
    }

    private JsonElement Field(string name) => _document.RootElement.GetProperty(name);

    private IEnumerable<string> Arguments(Command command) => Each(Field("arguments")).Select((argument, i) =>
        Source(argument, "data", isModel: command.Arguments.ElementAtOrDefault(i)?.Name == "MODEL"));

    private IEnumerable<string> Options(Command command) =>
        from given in Field("options").EnumerateObject()
        where given.Value.ValueKind != JsonValueKind.Null
        from word in Words(Find(command, given.Name), given.Value)
        select word;

    private static Option Find(Command command, string keyword)
    {
        string flag = $"--{keyword.TrimEnd('_').Replace('_', '-')}";
        string[] known = [.. command.Options.Where(each => !Dividing.Contains(each.Name)).Select(each => $"{each.Named()}")];
        return command.Options.FirstOrDefault(option => option.Name == flag) switch
        {
            null => throw new OdeFitException($"There is no option {keyword} for {command.Name}. "
                + $"{Spelling.Suggestion(keyword, known)}There are: {Spelling.List(known, 80)}."),
            _ when Dividing.Contains(flag) => throw new OdeFitException(
                $"Work is divided from the shell: odefit {command.Name} {flag}. Then open its folder from here."),
            var found => found,
        };
    }

    private IEnumerable<string> Words(Option option, JsonElement value)
    {
        if (option.ValueType == typeof(bool))
        {
            return value.ValueKind is JsonValueKind.True or JsonValueKind.False
                ? value.GetBoolean() ? [option.Name] : []
                : throw new OdeFitException($"{option.Named()} must be true or false. {option.Description}");
        }
        IEnumerable<string> items =
            option.Name is "--inputs" or "--model" ? Each(value).Select(each => Source(each, "inputs", option.Name == "--model"))
            : value.ValueKind == JsonValueKind.Object && option.HelpName?.Contains('=', StringComparison.Ordinal) == true
                ? value.EnumerateObject().Select(pair => $"{pair.Name}={Word(pair.Value, option)}")
            : Each(value).Select(each => Word(each, option));
        items = option.ValueType == typeof(string[]) ? items : [string.Join(',', items)];
        return items.Select(item => item.Length > 0
            ? $"{option.Name}={item}"
            : throw new OdeFitException($"{option.Named()} is empty. Give it a value, or leave it out."));
    }

    /// <summary>A path, or the name that stands for a frame or for a model's text.</summary>
    private string Source(JsonElement value, string role, bool isModel)
    {
        if (value.ValueKind == JsonValueKind.Object && value.TryGetProperty("columns", out JsonElement columns) && !isModel)
        {
            string? given = value.TryGetProperty("name", out JsonElement name) ? name.GetString() : null;
            string word = $"<{role}{(_attachments.Frames.Count == 0 ? "" : $" {_attachments.Frames.Count + 1}")}>";
            string shown = given is null ? $"the frame of {role}" : $"the frame '{given}'";
            _attachments.Frames[word] = DataSource.FromFrame(shown, given ?? role, [.. Each(columns).Select(Column)]);
            return word;
        }
        string text = value.ValueKind == JsonValueKind.String ? value.GetString()! : throw new OdeFitException(isModel
            ? "The model must be its text or the path of its file. Give it first, and the data after it."
            : $"The {role} must be a data frame or the path of a file.");
        if (isModel && IsModelText(text))
        {
            _attachments.ModelText = text;
            return Attachments.ModelName;
        }
        // Otherwise it would be an option, or standard input, which carries the requests.
        return text.StartsWith('-') ? $"./{text}" : text;
    }
}
