using OdeFit.Data;
using OdeFit.Diagnostics;
using OdeFit.Formats.Tables.Grids;
using OdeFit.Formats.Tables.Layouts;
using OdeFit.Formats.Tables.Time;
using OdeFit.Formats.Text;

namespace OdeFit.Formats.Tables;

/// <summary>
/// Reads data files in steps: bytes to a grid, the grid to rows and times, all files' times to one axis,
/// each file's layout to experiments, and side tables onto those.
/// </summary>
internal static class DataLoader
{
    public static LoadedData Load(IReadOnlyList<DataSource> sources, DataFileOptions options)
    {
        Validate(options);
        try
        {
            return Read(sources, options);
        }
        catch (OutOfMemoryException error)
        {
            throw new OdeFitException("There is not enough memory to read the data. Split it, or thin it out.", error);
        }
    }

    private static LoadedData Read(IReadOnlyList<DataSource> sources, DataFileOptions options)
    {
        List<MeasurementFile> files = [.. sources.Select(source => ReadMeasurements(source, options))];
        List<TimedTable> sides =
            [.. options.SideTables.Select(path => ReadSide(path, options, files.SelectMany(file => file.PossibleNames)))];
        TimeAxis axis = CommonAxis.Apply(TimesOf(files.SelectMany(file => file.Tables)), TimesOf(sides), options);

        var experiments = new List<NamedExperiment>();
        foreach ((MeasurementFile file, DataSource source) in files.Zip(sources))
        {
            experiments.AddRange(file.Experiments());
            TableLimits.Check(experiments.Count, TableLimits.Experiments, "experiments", source.Name);
        }
        NamedExperiment.MakeUnique(experiments);
        foreach (TimedTable side in sides)
            SideTable.Join(side, experiments);

        List<Notes> notes = [.. files.Select(file => file.Notes), .. sides.Select(side => side.Table.Notes)];
        return new LoadedData(
            new Dataset(RecordCounts.Share(experiments.ConvertAll(experiment => experiment.ToData())), axis)
            {
                Warnings =
                    [.. notes.SelectMany(file => file.Warnings).Select(text => new FitWarning(WarningCode.DataAssumed, text))],
            },
            [.. notes.SelectMany(file => file.Description)]);
    }

    private static void Validate(DataFileOptions options)
    {
        string? problem = options switch
        {
            { DecimalMark: not (null or '.' or ',') } => "The decimal mark must be '.' or ','.",
            { Separator: { } letter } when letter is '"' or '\r' or '\n' or > '~' || char.IsAsciiLetterOrDigit(letter) =>
                "The separator must be a space, a tab or an ASCII punctuation mark other than the quote.",
            { HeaderLine: < 0 } => "The header's line counts from 1. Give 0 for a table with no header.",
            { TimeUnit.Ticks: <= 0 } => "The unit of time must be longer than zero.",
            { WideQuantity: not null, LongColumns: not null } =>
                $"A table is either long or wide. Give only one of {Setting.LongTable} and {Setting.WideTable}.",
            { DosingRecords: true } when options.WideQuantity is not null || options.LongColumns is not null =>
                $"Dosing records are neither long nor wide. Leave out {Setting.LongTable} and {Setting.WideTable}.",
            { WideQuantity: "" } => $"{Setting.WideTable} needs the name of what the columns measure.",
            { Block: not null, WideQuantity: null } =>
                $"{Setting.Block} chooses among the blocks of a wide table. Name what they measure with {Setting.WideTable}.",
            { TimeStep: not (null or (> 0 and < 1e300)) } => $"{Setting.TimeStep} must be a finite number above zero.",
            { TimeStep: not null, TimeColumn: not null } =>
                $"{Setting.TimeStep} is for a record with no time column. Give only one of it and {Setting.Time}.",
            { DetectionLimits.Count: > 0 } when !options.DetectionLimits.Values.All(double.IsFinite) =>
                "A detection limit must be a finite number.",
            _ => null,
        };
        if (problem is not null)
            throw new OdeFitException(problem);
    }

    private static List<RawTimes> TimesOf(IEnumerable<TimedTable> files) =>
        [.. files.Select(file => file.Times).OfType<RawTimes>()];

    /// <summary>The content decides, as instruments often call text files .xls: a zip, a compound file or bare BIFF.</summary>
    private static bool IsWorkbook(ReadOnlySpan<byte> file) =>
        file is [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..]
            or [9, 0 or 2 or 4 or 8, 4 or 6 or 8 or 16, 0, _, _, 0x10 or 5, 0, ..];

    private static Grid ReadGrid(DataSource source, DataFileOptions options, Setting sheetOption, Notes notes)
    {
        if (source.Frame is { } columns)
            return FrameColumn.ToGrid(source.Name, columns);
        ArraySegment<byte> file = source.Read();
        if (IsWorkbook(file))
            return Workbook.Read(file, source.Name, options.Sheet, sheetOption, notes);
        if (options.Sheet is not null)
            notes.Warn($"{source.Name} is a text file, with no sheets to choose from.");
        return DelimitedText.Read(file, source.Name, options, notes);
    }

    private static MeasurementFile ReadMeasurements(DataSource source, DataFileOptions options)
    {
        var notes = new Notes();
        options = source.Frame is null ? options : options with { HeaderLine = 1 };
        return new MeasurementFile(ReadGrid(source, options, Setting.Sheet, notes), source.Experiment, options, notes);
    }

    /// <summary>
    /// Options that describe a locale hold for side tables too. Those that describe the main table's layout do not.
    /// </summary>
    private static TimedTable ReadSide(string argument, DataFileOptions options, IEnumerable<string> experiments)
    {
        (string path, string? sheet) = SideTable.Locate(argument);
        DataSource source = DataFile.Sources([path], options)[0];
        int? header = source.Frame is null ? null : 1;
        options = options with { Sheet = sheet, HeaderLine = header, Separator = null, TimeStep = null, WideQuantity = null };
        var notes = new Notes();
        Grid grid = ReadGrid(source, options, Setting.SideTables.Is($"\"{FileBytes.NameOf(path)}#SHEET\""), notes);
        if (PlateMap.ToList(grid, sheet ?? source.Experiment, notes) is { } wells)
            (grid, options) = (wells, options with { HeaderLine = wells.Line(0) });
        return SideTable.Read(new RawTable(grid, options, notes), experiments);
    }
}
