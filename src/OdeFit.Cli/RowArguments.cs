using System.CommandLine;
using System.Globalization;
using OdeFit.Diagnostics;
using OdeFit.Formats;
using OdeFit.Formats.Tables.Time;
using static OdeFit.Cli.ArgumentText;

namespace OdeFit.Cli;

/// <summary>The options that choose among the rows once they have been read.</summary>
internal sealed class RowArguments
{
    private readonly Option<string[]> _where =
        List("--where", "CONDITION", "Use only rows where this holds, such as 'strain != \"blank\"'. May be repeated.");

    private readonly Option<string> _until = Text("--until", "TIME", "Use only rows up to and at this time or date.");
    private readonly Option<string[]> _exclude = List("--exclude", "NAME,...", "Leave these experiments out.");

    private readonly Option<string[]> _blank =
        List("--blank", "NAME,...", "Subtract these experiments' mean from the others, and leave them out.");

    private Option[] All => [_where, _until, _exclude, _blank];

    public void AddTo(Command command) => Array.ForEach(All, command.Options.Add);

    public void RefuseWithoutData(ParseResult parsed)
    {
        if (Array.Find(All, option => parsed.GetResult(option) is { Implicit: false }) is { } idle)
            throw new OdeFitException(
                $"{idle.Named()} chooses among the rows of a data table, and none is given. Leave it out.");
    }

    /// <summary>A blank that is excluded does not count, and one that a condition would leave out does.</summary>
    public LoadedData Apply(ParseResult parsed, Model model, LoadedData loaded)
    {
        Dataset data = loaded.Data;
        data = parsed.Items(_exclude) is [_, ..] excluded ? data.Exclude(excluded) : data;
        data = parsed.Items(_blank) is [_, ..] blanks ? data.SubtractBlanks(model, blanks) : data;
        data = (parsed.GetValue(_where) ?? []).Aggregate(data, (chosen, condition) => chosen.Where(condition));
        data = parsed.GetValue(_until) is { } end ? Until(data, end) : data;
        return loaded with { Data = data, Description = [.. loaded.Description, .. data.Choice.Steps.Select(step => $"{step}")] };
    }

    /// <summary>A day takes in all its hours.</summary>
    private static Dataset Until(Dataset data, string text)
    {
        if (double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out _))
            return data.Until(Number(text, $"{Setting.Until}"));
        if (!DateText.TryParse(text, out DateText date) || date.NeedsOrder || date.Resolve(default) is not { } instant)
            throw new OdeFitException(
                $"{Setting.Until} cannot be '{text}'. Write a number on the time axis, or a date such as 2020-03-23.");
        return data.Until(
            data.Axis.TimeOf(date.HasClock ? instant : instant.AddDays(1).AddMilliseconds(-1))
                ?? throw new OdeFitException(
                    $"{Setting.Until} is the date {text}, but the data's times are not dates. Write a number."),
            text);
    }
}
