using OdeFit.Contracts;

namespace OdeFit.Formats;

/// <summary>Which field comes first in a date such as 03/04/2020.</summary>
public enum DateOrder
{
    /// <summary>03/04/2020 is 3 April.</summary>
    DayFirst,

    /// <summary>03/04/2020 is 4 March.</summary>
    MonthFirst,

    /// <summary>20/04/03 is 3 April 2020.</summary>
    YearFirst,
}

/// <summary>Decides what a data file leaves open. Whatever is left unset is recognised from the file.</summary>
public sealed record DataFileOptions
{
    /// <summary>The header of the time column.</summary>
    public string? TimeColumn { get; init; }

    /// <summary>The header of the column that splits a file into experiments.</summary>
    public string? ExperimentColumn { get; init; }

    /// <summary>
    /// For a long table, the headers of the column that names each quantity and of the one that holds its value.
    /// </summary>
    public (string Name, string Value)? LongColumns { get; init; }

    /// <summary>Whether to recognise a long table where <see cref="LongColumns"/> is unset. The default is true.</summary>
    public bool RecognizeLongTables { get; init; } = true;

    /// <summary>
    /// For a wide table, the quantity that is measured: every column but time is then an experiment, or every row where the
    /// times run along one. Stacked blocks with one label are joined; of several labels, this name chooses.
    /// </summary>
    public string? WideQuantity { get; init; }

    /// <summary>Which stacked blocks of a wide table to read: a label, a number from 1, or several with commas between.</summary>
    public string? Block { get; init; }

    /// <summary>Whether the times run along a row, and not down a column.</summary>
    public bool? TimesRunAcross { get; init; }

    /// <summary>For a record with no time column, the time from one row to the next. Each experiment starts at 0.</summary>
    public double? TimeStep { get; init; }

    /// <summary>
    /// Whether to read a table as NONMEM's dosing records whatever its headers. One with DV and either EVID or MDV always is.
    /// </summary>
    public bool DosingRecords { get; init; }

    /// <summary>The sheet of a workbook, by name or by number from 1.</summary>
    public string? Sheet { get; init; }

    /// <summary>The paths of side tables of inputs, doses or covariates, which are joined by experiment.</summary>
    public IReadOnlyList<string> SideTables { get; init => field = Copies.Of(value); } = [];

    /// <summary>The instant at time 0, where the times are dates. The default is the earliest in the data.</summary>
    public DateTime? Origin { get; init; }

    /// <summary>One unit of time, where the times are dates (by default a day), clock times or durations (an hour).</summary>
    public TimeSpan? TimeUnit { get; init; }

    /// <summary>The decimal mark, '.' or ','.</summary>
    public char? DecimalMark { get; init; }

    /// <summary>The order of the fields in dates that do not start with a four-digit year.</summary>
    public DateOrder? DateOrder { get; init; }

    /// <summary>The ASCII character between cells. A space stands for any run of spaces and tabs.</summary>
    public char? Separator { get; init; }

    /// <summary>The line (in a workbook, the row) that holds the header, from 1; or 0 if there is no header.</summary>
    public int? HeaderLine { get; init; }

    /// <summary>The name of a text file's encoding, such as "shift_jis". A byte-order mark overrides it.</summary>
    public string? Encoding { get; init; }

    /// <summary>Further cells that stand for a missing value, such as "-999".</summary>
    public IReadOnlyList<string> MissingValues { get; init => field = Copies.Of(value); } = [];

    /// <summary>By header, the limit that a cell such as BLQ or &lt;LOD lies below.</summary>
    public IReadOnlyDictionary<string, double>? DetectionLimits { get; init => field = Copies.Of(value); }

    /// <summary>Data frames, by the names that stand for them among the paths.</summary>
    internal IReadOnlyDictionary<string, Tables.DataSource>? Frames { get; init; }
}
