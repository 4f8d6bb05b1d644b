using System.Globalization;
using OdeFit.Diagnostics;
using OdeFit.Formats.Tables.Grids;

namespace OdeFit.Formats.Tables.Time;

/// <summary>Reads a time column of dates. The whole column decides the order of day and month.</summary>
internal static class DateReader
{
    public static RawTimes Read(RawTable table, TimeColumns columns)
    {
        (Grid grid, int column) = (table.Grid, columns.Main);
        int example = table.Rows.Find(row => DateText.TryParse(grid[row, column], out _));
        var dates = new List<DateText>(table.Rows.Count);
        foreach (int row in table.Rows)
        {
            if (!DateText.TryParse(grid[row, column], out DateText date))
                throw TimeReader.Mixed(table, row, column, example);
            if (dates.Count > 0 && date.HasZone != dates[0].HasZone)
                throw TimeReader.Mixed(table, row, column, table.Rows[0]);
            dates.Add(date);
        }

        DateOrder order = table.Options.DateOrder ?? FindOrder(table, column, dates);
        if (dates.Exists(date => date.NeedsOrder))
            table.Notes.Describe($"dates are in the order {Letters(order)}");
        RawTimes times = Collect(table, column, i =>
            (dates[i].Resolve(order) ?? throw NoSuchDate(table.Cite(table.Rows[i], column), dates[i], order))
            + TimeOfDay(table, table.Rows[i], columns.Clock));

        (double first, double last) = times.Range();
        if (last - first > 50 * 365.0 * TimeSpan.TicksPerDay && dates.Exists(date => date.HasShortYear))
            table.Notes.Warn($"{table.Source}: years of two digits are read as 1969 to 2068. For others, write all four.");
        return times with { IsUtc = dates[0].HasZone };
    }

    /// <summary>
    /// Recognises 20200323 and, under a header such as "date", 202003, spreadsheet serial numbers and Unix times.
    /// </summary>
    public static RawTimes? FromNumbers(RawTimes numbers)
    {
        RawTable table = numbers.Table;
        (double first, double last) = numbers.Range();
        bool namesDates = TimeNames.NamesDates(numbers.Name);
        (string Form, Func<double, DateTime?> Convert)? reading = (first, last) switch
        {
            ( >= 1800_01_01, <= 2200_12_31) when numbers.Unit is not { TotalDays: < 1 } =>
                ("yyyymmdd", value => Compact(value, "yyyyMMdd")),
            ( >= 1800_01, <= 2200_12) when namesDates || numbers.Unit?.Days == 30 =>
                ("yyyymm", value => Compact(value, "yyyyMM")),
            _ when !namesDates || numbers.Unit is not null => null,
            ( >= 20_000, <= 80_000) when !numbers.Name.Contains("stamp", StringComparison.OrdinalIgnoreCase) =>
                ("spreadsheet serial numbers", value => DateTime.FromOADate(value)),
            ( >= 5e8, <= 5e9) =>
                ("Unix time in seconds", value => DateTime.UnixEpoch.AddTicks(10 * (long)Math.Round(1e6 * value))),
            ( >= 5e11, <= 5e12) =>
                ("Unix time in milliseconds", value => DateTime.UnixEpoch.AddTicks(10 * (long)Math.Round(1e3 * value))),
            _ => null,
        };
        if (reading is not var (form, convert) || table.Rows.Exists(row => convert(numbers.Values[row]) is null))
            return null;

        RawTimes dates = Collect(table, numbers.Column, i => convert(numbers.Values[table.Rows[i]])!.Value);
        table.Notes.Warn($"{table.Cite(table.Rows[0], numbers.Column)} is read as the date {Wording.Date(dates.Base)} ({form}). "
            + "If the column holds plain numbers, call it 'time (s)' or the like.");
        return dates;
    }

    private static string Letters(DateOrder order) =>
        order switch { DateOrder.DayFirst => "dmy", DateOrder.MonthFirst => "mdy", _ => "ymd" };

    private static DateTime? Compact(double value, string format) =>
        DateTime.TryParseExact(
            Wording.Number(value), format, CultureInfo.InvariantCulture, DateTimeStyles.None, out DateTime date) ? date : null;

    private static RawTimes Collect(RawTable table, int column, Func<int, DateTime> dateAt)
    {
        DateTime first = dateAt(0);
        double[] values = new double[table.Grid.RowCount];
        for (int i = 0; i < table.Rows.Count; i++)
            values[table.Rows[i]] = (dateAt(i) - first).Ticks;
        return new RawTimes(table, column, TimeKind.Dates, values) { Base = first };
    }

    private static OdeFitException NoSuchDate(string cell, DateText date, DateOrder order) => new(date.NeedsOrder
        ? $"{cell} is not a date in the order {Letters(order)}. Correct it, or give {Setting.DateOrder}."
        : $"{cell} is not a date in the calendar. Correct it.");

    public static TimeSpan TimeOfDay(RawTable table, int row, int? clock)
    {
        if (clock is not { } column)
            return TimeSpan.Zero;
        if (DurationText.TryParseClock(table.Grid[row, column], out Duration time) && time.Ticks <= TimeSpan.TicksPerDay)
            return new TimeSpan((long)time.Ticks);
        throw new OdeFitException(
            $"{table.Cite(row, column)} is not a time of day. Write it as 8:30 or 8:30:00, or use the dates alone with "
                + $"{Setting.Time}.");
    }

    private static DateOrder FindOrder(RawTable table, int column, List<DateText> dates)
    {
        if (!dates.Exists(date => date.NeedsOrder))
            return DateOrder.YearFirst;
        int Invalid(DateOrder order) => dates.Count(date => date.Resolve(order) is null);
        TimeSpan? Span(DateOrder order) => dates.Max(date => date.Resolve(order)) - dates.Min(date => date.Resolve(order));

        List<DateOrder> orders = dates.Exists(date => date.IsDotted)
            ? [DateOrder.DayFirst]
            : [DateOrder.DayFirst, DateOrder.MonthFirst];
        int fewest = orders.Min(Invalid);
        orders.RemoveAll(order => Invalid(order) > fewest);

        // 20/03/14 is seldom year first. That is considered only where it brings the dates closer together.
        if (fewest == 0 && Invalid(DateOrder.YearFirst) == 0 && Span(DateOrder.YearFirst) < orders.Min(Span))
            orders.Add(DateOrder.YearFirst);
        int differing = fewest > 0 ? -1 : dates.FindIndex(date => date.Resolve(orders[0]) != date.Resolve(orders[^1]));
        if (differing < 0)
            return orders[0];

        IEnumerable<string> readings = orders.Select(order =>
            $"{Wording.Date(dates[differing].Resolve(order)!.Value.Date)} with "
                + $"{Setting.DateOrder.Is(Letters(order), $"{order}")}");
        throw new OdeFitException(
            $"{table.Cite(table.Rows[differing], column)} is ambiguous. It is {string.Join(", or ", readings)}.");
    }
}
