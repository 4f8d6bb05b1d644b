using System.Buffers;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using OdeFit.Formats.Tables.Grids;

namespace OdeFit.Cli.Serving;

/// <summary>What a worker says: each message is one line of JSON, in ASCII.</summary>
internal static class Messages
{
    public static string Greeting(int protocol, string version) => Line(json =>
    {
        json.WriteNumber("protocol", protocol);
        json.WriteString("version", version);
    });

    public static string Progress(FitProgress? progress, TimeSpan elapsed) =>
        Line(json => json.WriteString("progress", Output.ProgressLine.Text(progress, elapsed.TotalSeconds)));

    public static string Of(Reply reply) => Line(json =>
    {
        json.WriteNumber("status", reply.Status);
        json.WriteString("error", reply.Error);
        json.WriteString("text", reply.Text.ToString());
        json.WriteEach("notes", reply.Notes, json.WriteStringValue);
        json.WriteEach("warnings", reply.Warnings, warning =>
        {
            json.WriteStartObject();
            json.WriteString("code", warning.Code);
            json.WriteString("message", warning.Message);
            json.WriteEndObject();
        });
        foreach ((string name, FrameWriter table) in reply.Error is null || reply.Files is not null ? reply.Tables : [])
            WriteTable(json, name, table);
        if (reply.Files is null)
            return;
        json.WriteStartObject("files");
        foreach ((string name, byte[] bytes) in reply.Files)
            json.WriteBase64String(name, bytes);
        json.WriteEndObject();
    });

    private static void WriteTable(Utf8JsonWriter json, string name, FrameWriter table)
    {
        FrameColumn[] columns = [.. table.Columns];
        json.WriteEach(name, columns, column =>
        {
            json.WriteStartObject();
            json.WriteString("name", column.Name);
            if (column.Texts is null)
                json.WriteBase64String("numbers", MemoryMarshal.AsBytes(column.Numbers.AsSpan()));
            else
                json.WriteEach("texts", column.Texts, json.WriteStringValue);
            if (column == Array.Find(columns, each => each.Name == "t") && table.Dates is { } dates)
                json.WriteBase64String("dates", MemoryMarshal.AsBytes(dates.AsSpan()));
            json.WriteEndObject();
        });
    }

    private static void WriteEach<T>(this Utf8JsonWriter json, string name, IEnumerable<T> items, Action<T> write)
    {
        json.WriteStartArray(name);
        foreach (T item in items)
            write(item);
        json.WriteEndArray();
    }

    private static string Line(Action<Utf8JsonWriter> writeMembers)
    {
        var bytes = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(bytes))
        {
            json.WriteStartObject();
            writeMembers(json);
            json.WriteEndObject();
        }
        return Encoding.UTF8.GetString(bytes.WrittenSpan);
    }
}
