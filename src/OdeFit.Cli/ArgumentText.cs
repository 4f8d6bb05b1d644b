using System.CommandLine;
using System.Globalization;
using OdeFit.Data;
using OdeFit.Diagnostics;

namespace OdeFit.Cli;

/// <summary>Declares options whose values are read here, so that every fault gets a message with an example.</summary>
internal static class ArgumentText
{
    private const int MaxTimes = 10_000_001;

    private static readonly string[] DateForms = ["yyyy-MM-dd", "yyyy-MM-ddTHH:mm", "yyyy-MM-ddTHH:mm:ss.FFFFFFF"];

    public static Option<string> Text(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    /// <summary>An option that may be repeated, each time with a comma-separated list.</summary>
    public static Option<string[]> List(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    public static Option<bool> Flag(string name, string description) =>
        new(name) { Description = description, Arity = ArgumentArity.Zero };

    /// <summary>How a message names it.</summary>
    public static Setting Named(this Option option) => Setting.Of(option.Name);

    public static double? Number(this ParseResult parsed, Option<string> option) =>
        parsed.GetValue(option) is { } text ? Number(text, $"{option.Named()}") : null;

    public static int? Whole(this ParseResult parsed, Option<string> option) =>
        parsed.Number(option) switch
        {
            null => null,
            { } value when double.IsInteger(value) && Math.Abs(value) <= int.MaxValue => (int)value,
            _ => throw new OdeFitException(
                $"{option.Named()} is '{parsed.GetValue(option)}', but must be a whole number below 2^31."
            ),
        };

    public static double Number(string text, string option) =>
        double.TryParse(text.Replace('−', '-'), NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
        && double.IsFinite(value)
            ? value
            : throw new OdeFitException($"{option}: '{text}' is not a number. Write it with a point, such as 0.5 or 2e-3.");

    public static TimeSpan? Seconds(this ParseResult parsed, Option<string> option) =>
        parsed.Number(option) is { } seconds ? TimeSpan.FromSeconds(Math.Clamp(seconds, -1e9, 1e9)) : null;

    /// <summary>The items of a list option. A comma inside brackets, as in x[1,2], separates nothing.</summary>
    public static List<string> Items(this ParseResult parsed, Option<string[]> option)
    {
        // A client gives them one by one, and they may hold anything.
        if (Caller.Current != CallerKind.CommandLine)
            return [.. parsed.GetValue(option) ?? []];
        List<string> items = [];
        foreach (string list in parsed.GetValue(option) ?? [])
        {
            for (int i = 0, start = 0, depth = 0; i <= list.Length; i++)
            {
                depth +=
                    i == list.Length ? -depth
                    : list[i] is '[' or '(' ? 1
                    : list[i] is ']' or ')' ? -1
                    : 0;
                if (depth == 0 && (i == list.Length || list[i] == ','))
                {
                    items.Add(list[start..i].Trim());
                    start = i + 1;
                }
            }
        }
        items.RemoveAll(item => item.Length == 0);
        return items;
    }

    /// <summary>NAME=VALUE,...; <c>x(0)</c> is accepted for the state <c>x</c>.</summary>
    public static Dictionary<string, double> Assignments(
        this ParseResult parsed, Option<string[]> option, bool skipsLabels = false)
    {
        var values = new Dictionary<string, double>();
        foreach (string item in parsed.Items(option).Where(each => !skipsLabels || LabelIn(each) is null))
        {
            int equals = item.LastIndexOf('=');
            if (equals <= 0)
                throw new OdeFitException(
                    $"{option.Named()}: '{item}' is not NAME=VALUE. "
                    + $"Write it like {option.Named().Is("a=0.5,b=2")}, with decimal points."
                );
            string name = item[..equals].Trim().Replace("(0)", "", StringComparison.Ordinal).Replace('′', '\'');
            if (!values.TryAdd(name, Number(item[(equals + 1)..], $"{option.Named()} {name}")))
                throw new OdeFitException($"{option.Named()} gives '{name}' twice. Keep one.");
        }
        return values;
    }

    /// <summary>The items that give text, as <c>strain=wild</c> does.</summary>
    public static Dictionary<string, string> Labels(this ParseResult parsed, Option<string[]> option)
    {
        var labels = new Dictionary<string, string>();
        foreach ((string name, string text) in parsed.Items(option).Select(LabelIn).OfType<(string, string)>())
        {
            if (!labels.TryAdd(name, text))
                throw new OdeFitException($"{option.Named()} gives '{name}' twice. Keep one.");
        }
        return labels;
    }

    private static (string Name, string Text)? LabelIn(string item) =>
        item.Split('=', 2, StringSplitOptions.TrimEntries) is [[_, ..] name, [_, ..] text]
        && !double.TryParse(text.Split('=')[^1].Replace('−', '-'), CultureInfo.InvariantCulture, out _)
            ? (name, Caller.Current == CallerKind.CommandLine ? text.Trim('"') : text)
            : null;

    /// <summary>
    /// START:STEP:END, with the end included within rounding, or a list of times with commas. On an axis with an origin, a time
    /// may be a date, and in a list also an instant such as 2020-03-23T08:30.
    /// </summary>
    public static double[] Times(string text, TimeAxis? axis = null)
    {
        string option = $"{Setting.Of("--times")}";
        double Time(string part) =>
            !DateTime.TryParseExact(part.Trim(), DateForms, CultureInfo.InvariantCulture, DateTimeStyles.None, out DateTime day)
                ? Number(part, option)
                : axis?.TimeOf(day)
                    ?? throw new OdeFitException(
                        $"{option} has the date {part}, but time is not counted from one. Write numbers.");

        string[] parts = text.Split(':');
        if (parts.Length == 1 || text.Contains('T', StringComparison.Ordinal))
            return [.. text.Split(',').Select(Time)];
        if (parts.Length != 3)
            throw new OdeFitException($"{option} is '{text}'. Write START:STEP:END, such as 0:0.1:20, or a list such as 0,1,5.");
        (double start, double step, double end) = (Time(parts[0]), Number(parts[1], option), Time(parts[2]));
        if (!(step > 0 && end >= start) || (step > end - start && end > start && (step - (end - start)) > 1e-9 * step))
            throw new OdeFitException(
                $"{option} is '{text}'. Write START:STEP:END, with the end after the start and a positive step that fits between."
            );
        double steps = Math.Floor(((end - start) / step * (1 + 1e-9)) + 1e-9);
        if (!(steps < MaxTimes))
            throw new OdeFitException(
                $"{option} asks for more than {MaxTimes - 1} steps, which is the limit. Use a longer step."
            );
        // Decimal arithmetic gives 0.3 where 3·0.1 would give 0.30000000000000004.
        bool isDecimal =
            Math.Max(Math.Abs(start), Math.Abs(end)) < 1e15
            && step > 1e-12
            && (double)(decimal)step == step
            && (double)(decimal)start == start;
        double[] times =
        [
            .. Enumerable
                .Range(0, (int)steps + 1)
                .Select(i => isDecimal ? (double)((decimal)start + (i * (decimal)step)) : start + (i * step)),
        ];
        times[^1] = Math.Abs(times[^1] - end) <= 1e-6 * step ? end : times[^1];
        return times;
    }
}
