using System.Buffers;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;

namespace OdeFit.Formats.Results;

/// <summary>Writes result.json. Numbers read back exactly, and what is not given or not finite is null.</summary>
internal static class ResultJson
{
    public const int Format = 1;

    // The correlations of more parameters than this would swamp the file.
    private const int MaxCorrelated = 200;

    public static string StatusName(FitStatus status) => status switch
    {
        FitStatus.Converged => "converged",
        FitStatus.IterationLimit => "iteration-limit",
        FitStatus.TimeLimit => "time-limit",
        FitStatus.Cancelled => "cancelled",
        _ => "failed",
    };

    public static string ToText(FitResult result) => Text(json => Write(json, result));

    /// <summary>An indented JSON object, with a closing line end.</summary>
    public static string Text(Action<Utf8JsonWriter> writeProperties)
    {
        var bytes = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(
            bytes, new() { Indented = true, NewLine = "\n", Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }))
        {
            json.WriteStartObject();
            writeProperties(json);
            json.WriteEndObject();
        }
        return Encoding.UTF8.GetString(bytes.WrittenSpan) + "\n";
    }

    public static void WriteFinite(this Utf8JsonWriter json, string name, double? value)
    {
        if (value is { } number && double.IsFinite(number))
            json.WriteNumber(name, number);
        else
            json.WriteNull(name);
    }

    public static void WriteObject(this Utf8JsonWriter json, string name, Action writeProperties)
    {
        json.WriteStartObject(name);
        writeProperties();
        json.WriteEndObject();
    }

    public static void WriteObjects<T>(this Utf8JsonWriter json, string name, IEnumerable<T> items, Action<T> writeProperties)
    {
        json.WriteStartArray(name);
        foreach (T item in items)
        {
            json.WriteStartObject();
            writeProperties(item);
            json.WriteEndObject();
        }
        json.WriteEndArray();
    }

    public static void WriteWarnings(this Utf8JsonWriter json, IEnumerable<FitWarning> warnings) =>
        json.WriteObjects("warnings", warnings, warning =>
        {
            json.WriteString("code", warning.Code);
            json.WriteString("message", warning.Message);
        });

    private static void Write(Utf8JsonWriter json, FitResult result)
    {
        json.WriteNumber("format", Format);
        json.WriteString("method", result.Method);
        json.WriteString("status", StatusName(result.Status));
        WriteEstimates(json, "parameters", result.Parameters, result);
        json.WriteObjects("experiments", result.Experiments, experiment =>
        {
            json.WriteString("name", experiment.Name);
            json.WriteFinite("start", experiment.Start);
            WriteEstimates(json, "initial", experiment.Initial, result);
            WriteEstimates(json, "parameters", experiment.Parameters, result);
        });
        json.WriteObject("observables", () =>
        {
            foreach ((string name, ObservableResult observable) in result.Observables)
                json.WriteObject(name, () => WriteObservable(json, observable));
        });
        json.WriteFinite("rss", result.Rss);
        json.WriteFinite("logLikelihood", result.LogLikelihood);
        json.WriteFinite("aic", result.Aic);
        json.WriteFinite("bic", result.Bic);
        WriteCorrelations(json, result);
        json.WriteNumber("iterations", result.Iterations);
        json.WriteFinite("starts", result.Starts);
        json.WriteFinite("startsAtBest", result.StartsAtBest);
        json.WriteFinite("fidelity", result.Fidelity);
        WriteTimeAxis(json, result.Origin.Data.Axis);
        json.WriteWarnings(result.Warnings);
        json.WriteObject("seconds", () =>
        {
            json.WriteFinite("read", result.Seconds.Read);
            json.WriteFinite("compile", result.Seconds.Compile);
            json.WriteFinite("fit", result.Seconds.Fit);
        });
    }

    private static void WriteObservable(Utf8JsonWriter json, ObservableResult observable)
    {
        json.WriteNumber("count", observable.Count);
        json.WriteFinite("rss", observable.Rss);
        json.WriteFinite("sigma", observable.Sigma);
    }

    private static void WriteEstimates(
        Utf8JsonWriter json, string section, IReadOnlyDictionary<string, Estimate> estimates, FitResult result)
    {
        json.WriteStartObject(section);
        foreach ((string name, Estimate estimate) in estimates)
        {
            json.WriteStartObject(name);
            json.WriteFinite("value", estimate.Value);
            json.WriteFinite("stderr", estimate.StandardError);
            json.WriteFinite("lower", estimate.Lower);
            json.WriteFinite("upper", estimate.Upper);
            if (estimate.IsIdentifiable is { } isIdentifiable)
                json.WriteBoolean("identifiable", isIdentifiable);
            else
                json.WriteNull("identifiable");
            if (estimate.IsFixed)
                json.WriteBoolean("fixed", true);
            foreach ((string key, double[] values) in result.Solution.Diagnostics)
                json.WriteFinite(key, estimate.Unknown < 0 ? null : values[estimate.Unknown]);
            json.WriteEndObject();
        }
        json.WriteEndObject();
    }

    private static void WriteCorrelations(Utf8JsonWriter json, FitResult result)
    {
        KeyValuePair<string, Estimate>[] estimated = [.. result.Parameters.Where(each => each.Value.StandardError is not null)];
        if (result.Covariance is not { } covariance || estimated.Length > MaxCorrelated)
        {
            json.WriteNull("correlations");
            return;
        }
        json.WriteStartObject("correlations");
        foreach ((string name, Estimate estimate) in estimated)
        {
            json.WriteStartObject(name);
            foreach ((string otherName, Estimate other) in estimated)
                json.WriteFinite(otherName, other == estimate ? 1 : covariance.Correlation(estimate.Unknown, other.Unknown));
            json.WriteEndObject();
        }
        json.WriteEndObject();
    }

    private static void WriteTimeAxis(Utf8JsonWriter json, Data.TimeAxis axis) => json.WriteObject("time", () =>
    {
        json.WriteString("column", axis.Column);
        json.WriteString(
            "origin", axis.Origin?.ToString("yyyy-MM-ddTHH:mm:ss.FFFFFFF", System.Globalization.CultureInfo.InvariantCulture));
        json.WriteFinite("unitSeconds", axis.Unit?.TotalSeconds);
    });
}
