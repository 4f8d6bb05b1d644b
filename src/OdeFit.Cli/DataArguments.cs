using System.CommandLine;
using System.Globalization;
using OdeFit.Cli.Serving;
using OdeFit.Data;
using OdeFit.Diagnostics;
using OdeFit.Formats;
using OdeFit.Formats.Tables;
using OdeFit.Formats.Tables.Layouts;
using OdeFit.Formats.Tables.Time;

namespace OdeFit.Cli;

/// <summary>The options that say how data files are read, shared by every command that takes data.</summary>
internal sealed class DataArguments
{
    private readonly Option<string> time = One("--time", "COLUMN", "The time column.");
    private readonly Option<string> experiment = One("--experiment", "COLUMN", "The column that splits a file into experiments.");
    private readonly Option<string[]> map = Many("--map", "NAME=COLUMN", "The column that feeds a name of the model.");
    private readonly Option<string> longColumns =
        One("--long", "NAME_COLUMN,VALUE_COLUMN", "The columns of a long table, or none.");
    private readonly Option<string> wide =
        One("--wide", "NAME", "Every column but time, or every such row, is an experiment that measures NAME.");
    private readonly Option<string> block = One("--block", "LABEL", "Which stacked blocks --wide reads, by label or number.");
    private readonly Option<string> timesRun = One("--times-run", "down|across", "Whether the times fill a column or a row.");
    private readonly Option<string> step = One("--dt", "STEP", "There is no time column: the rows are STEP apart, from 0.");
    private readonly Option<bool> records =
        new("--dosing-records") { Description = "Read the table as NONMEM does, even if it has no EVID or MDV." };
    private readonly Option<string[]> inputs = Many("--inputs", "FILE", "A side table of inputs, doses or covariates.");
    private readonly Option<string> sheet = One("--sheet", "SHEET", "The sheet of a workbook, by name or number.");
    private readonly Option<string> origin = One("--origin", "DATE", "The date at time 0. By default, the earliest.");
    private readonly Option<string> timeUnit =
        One("--time-unit", "UNIT", "What dates and clock times count: ms, s, min, h, day, week, month, year.");
    private readonly Option<string> decimalMark = One("--decimal", "point|comma", "The decimal mark.");
    private readonly Option<string> dateOrder = One("--date-order", "dmy|mdy|ymd", "The order of day, month and year in dates.");
    private readonly Option<string> separator = One("--separator", "comma|semicolon|tab|space", "What separates the cells.");
    private readonly Option<string> header = One("--header", "LINE", "The line of the header; 0 if none.");
    private readonly Option<string> encoding = One("--encoding", "NAME", "The encoding of text tables, such as shift_jis.");
    private readonly Option<string[]> missing =
        Many("--missing", "TEXT", "A further cell that means a missing value, such as -999.");
    private readonly Option<string[]> limits =
        Many("--detection-limit", "COLUMN=LIMIT", "The limit that a cell such as BLQ lies below.");

    public void AddTo(Command command, bool takesDosingRecords = true)
    {
        Option[] all =
        [
            time, step, timesRun, experiment, map, longColumns, wide, block, records, inputs, sheet, origin, timeUnit,
            decimalMark, dateOrder, separator, header, encoding, missing, limits,
        ];
        foreach (Option option in all.Where(each => takesDosingRecords || each != records))
            command.Options.Add(option);
    }

    /// <summary>Adds only the options that say how one table of inputs is read.</summary>
    public void AddForInputsTo(Command command)
    {
        Option[] some =
            [time, step, map, records, sheet, origin, timeUnit, decimalMark, dateOrder, separator, header, encoding, missing];
        Array.ForEach(some, command.Options.Add);
    }

    public Dataset LoadInputs(ParseResult parsed, string path, TimeAxis axis) =>
        LoadOn(parsed, [Wildcards.ExpandToOne(path)], axis).Data;

    /// <summary>Unless the options say otherwise, dates and clock times are counted on <paramref name="axis"/>.</summary>
    public LoadedData LoadOn(ParseResult parsed, IReadOnlyList<string> paths, TimeAxis axis)
    {
        DataFileOptions options = Options(parsed);
        LoadedData loaded = DataFile.Load(paths, options);
        if (loaded.Data.TimeUnit is not null && axis.Unit is not null)
        {
            loaded = DataFile.Load(paths, options with
            {
                Origin = options.Origin ?? (loaded.Data.TimeOrigin is null ? null : axis.Origin),
                TimeUnit = options.TimeUnit ?? axis.Unit,
            });
        }
        return loaded with { Data = Mapped(loaded.Data, Pairs(parsed, map)) };
    }

    public IEnumerable<string> SideFiles(ParseResult parsed) =>
        SideTables(parsed).Select(argument => SideTable.Locate(argument).Path);

    public LoadedData Load(ParseResult parsed, IReadOnlyList<string> paths)
    {
        Dictionary<string, string> columns = Pairs(parsed, map);
        LoadedData loaded = DataFile.Load(paths, Options(parsed));
        return loaded with { Data = Mapped(loaded.Data, columns) };
    }

    /// <summary>
    /// With <paramref name="unreadable"/> set, leaves out the files that cannot be read, unless that is all of them.
    /// </summary>
    public LoadedData LoadReadable(ParseResult parsed, IReadOnlyList<string> paths, Action<string, string>? unreadable)
    {
        try
        {
            return Load(parsed, paths);
        }
        catch (OdeFitException) when (unreadable is not null && paths.Count > 1)
        {
            (DataFileOptions alone, List<string> readable) = (Options(parsed) with { SideTables = [] }, []);
            foreach ((string path, DataSource source) in paths.Zip(DataFile.Sources(paths, alone)))
            {
                try
                {
                    DataFile.Load([path], alone);
                    readable.Add(path);
                }
                catch (OdeFitException fault)
                {
                    unreadable(source.Experiment, fault.Message);
                }
            }
            if (readable.Count == 0)
                throw;
            return Load(parsed, readable);
        }
    }

    private static Dataset Mapped(Dataset data, Dictionary<string, string> columns) =>
        columns.Aggregate(data, (mapped, pair) => mapped.WithColumnFor(pair.Key, pair.Value));

    private static Option<string> One(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    private static Option<string[]> Many(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description + " May be repeated." };

    private static OdeFitException Invalid(Option option, string value, string? expected = null) =>
        new($"{option.Named()} cannot be '{value}'. Write {expected ?? $"{option.Named().Taking(option.HelpName!)}"}.");

    /// <summary>Reads a=b,c=d. A comma that no further = follows belongs to a header, as in "conc=Glucose, mM".</summary>
    private static Dictionary<string, string> Pairs(ParseResult parsed, Option<string[]> option)
    {
        var pairs = new Dictionary<string, string>();
        foreach (string argument in parsed.GetValue(option) ?? [])
        {
            string[] parts = Caller.Current == CallerKind.CommandLine ? argument.Split(',') : [argument];
            foreach (string pair in parts.All(part => part.Contains('=')) ? parts : [argument])
            {
                if (pair.Split('=', 2, StringSplitOptions.TrimEntries) is not [{ Length: > 0 } key, { Length: > 0 } value])
                    throw Invalid(option, argument);
                if (!pairs.TryAdd(key, value))
                    throw new OdeFitException($"{option.Named()} names '{key}' twice. Name it once.");
            }
        }
        return pairs;
    }

    // A sheet's name cannot hold a wildcard, so BOOK.xlsx#SHEET passes as it is.
    private string[] SideTables(ParseResult parsed) => [.. (parsed.GetValue(inputs) ?? []).SelectMany(Wildcards.Expand)];

    private DataFileOptions Options(ParseResult parsed) => new()
    {
        Frames = Attachments.Of(parsed)?.Frames,
        TimeColumn = parsed.GetValue(time),
        ExperimentColumn = parsed.GetValue(experiment),
        LongColumns = LongColumns(parsed.GetValue(longColumns)),
        RecognizeLongTables = parsed.GetValue(longColumns) != "none",
        WideQuantity = parsed.GetValue(wide),
        Block = parsed.GetValue(block),
        TimesRunAcross = RunAcross(parsed.GetValue(timesRun)),
        TimeStep = Step(parsed.GetValue(step)),
        DosingRecords = parsed.GetValue(records),
        Sheet = parsed.GetValue(sheet),
        SideTables = SideTables(parsed),
        Origin = parsed.GetValue(origin) is { } date ? Origin(date, Order(parsed.GetValue(dateOrder))) : null,
        TimeUnit = parsed.GetValue(timeUnit) is { } unit
            ? TimeUnits.Parse(unit) ?? throw Invalid(timeUnit, unit, "ms, s, min, h, day, week, month or year")
            : null,
        DecimalMark = DecimalMark(parsed.GetValue(decimalMark)),
        DateOrder = Order(parsed.GetValue(dateOrder)),
        Separator = Separator(parsed.GetValue(separator)),
        HeaderLine = parsed.Whole(header),
        Encoding = parsed.GetValue(encoding),
        MissingValues = parsed.GetValue(missing) ?? [],
        DetectionLimits = parsed.GetValue(limits) is [_, ..] ? Limits(parsed) : null,
    };

    private (string, string)? LongColumns(string? text) => text?.Split(',', StringSplitOptions.TrimEntries) switch
    {
        null or ["none"] => null,
        [{ Length: > 0 } name, { Length: > 0 } value] => (name, value),
        _ => throw Invalid(longColumns, text),
    };

    private bool? RunAcross(string? text) => text?.ToLowerInvariant() switch
    {
        null => null,
        "across" => true,
        "down" => false,
        _ => throw Invalid(timesRun, text),
    };

    private double? Step(string? text) =>
        text is null ? null
        : double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) ? value
        : throw Invalid(step, text, "a number in the model's unit of time, such as 0.5");

    private DateTime Origin(string text, DateOrder? order) =>
        (DateText.TryParse(text, out DateText date) && !(date.NeedsOrder && order is null)
            ? date.Resolve(order ?? default)
            : null)
        ?? throw Invalid(origin, text, "a date such as 2020-03-23 or 2020-03-23T08:30");

    private char? DecimalMark(string? text) => text?.ToLowerInvariant() switch
    {
        null => null,
        "point" or "dot" or "." => '.',
        "comma" or "," => ',',
        _ => throw Invalid(decimalMark, text),
    };

    private DateOrder? Order(string? text) => text?.ToLowerInvariant() switch
    {
        null => null,
        "dmy" => DateOrder.DayFirst,
        "mdy" => DateOrder.MonthFirst,
        "ymd" => DateOrder.YearFirst,
        _ => throw Invalid(dateOrder, text),
    };

    private char? Separator(string? text) => text?.ToLowerInvariant() switch
    {
        null => null,
        "comma" => ',',
        "semicolon" => ';',
        "tab" or @"\t" => '\t',
        "space" => ' ',
        [char single] => single,
        _ => throw Invalid(separator, text),
    };

    private Dictionary<string, double> Limits(ParseResult parsed)
    {
        var values = new Dictionary<string, double>();
        foreach ((string column, string text) in Pairs(parsed, limits))
        {
            values[column] = double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double limit)
                ? limit
                : throw Invalid(limits, $"{column}={text}", "a column and a number, such as conc=0.05");
        }
        return values;
    }
}
