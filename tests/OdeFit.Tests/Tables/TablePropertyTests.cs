using System.Globalization;
using System.Text;
using OdeFit.Data;
using OdeFit.Formats;
using static OdeFit.Tests.Tables.Reading;

namespace OdeFit.Tests.Tables;

public class TablePropertyTests
{
    private static readonly string[] Samples =
    [
        "t,experiment,x,note\n0,a,1.5,ok\n1,a,<2,\"two,\nlines\"\n0,b,NA,\nTotal,,3,\n",
        "Title;;\r\nDate;Time;y (mM)\r\n;;mM\r\n30.03.2020;23:00;1.234,5\r\n31.03.2020;01:00:30;BLQ\r\n",
        "# t x y\n0 1e-3 2 # remark\n1.5 2 3\n",
        "name\ttime\tvalue\tsd\na\t1h30m\t5 mg\t1\nb\tDay 2\t7 mg\t2\na\t0 days 01:00:00\t6 mg\t1\n",
        ",timestamp,A1,A2\n0,2020-03-29T00:00:00+01:00,1,2\n1,2020-03-29T13:00:00Z,3,4\n",
        "well,1,2\nA,10,20\nB,30,40\n",
    ];

    private static readonly string[] Pieces =
    [
        ",", ";", "\t", " ", "\n", "\r", "\"", "#", ".", "-", ":", "/", "<", "e", "9", "99999999999", "1e308", "NA", "t",
        "time", "date",
        "experiment", "é", "−", "×10^", "%", "(", ")", "P", "W", "Total", "sep=", "\uFEFF", "\0", "0000", " years",
    ];

    [Fact]
    public void RandomTablesInRandomDialectsReadBack()
    {
        var failures = new List<string>();
        for (int seed = 0; seed < 3000; seed++)
        {
            var table = new RandomTable(new Random(seed));
            try
            {
                Table read = Load(table.Bytes).Rows();
                Assert.Equal(table.Times, read.Times);
                Assert.All(table.Columns, column => Assert.Equal(column.Value, read.Column(column.Key).Numbers()));
            }
            catch (Exception error)
            {
                failures.Add($"Seed {seed}: {error.Message}\n{table.Text[..Math.Min(300, table.Text.Length)]}");
            }
        }
        Assert.True(failures.Count == 0, $"{failures.Count} failed.\n{string.Join('\n', failures.Take(10))}");
    }

    [Fact]
    public void MutatedTablesGiveAResultOrADiagnostic()
    {
        using var folder = new TableFolder();
        int results = 0;
        for (int seed = 0; seed < 12_000; seed++)
        {
            var random = new Random(seed);
            string text = Mutate(Samples[seed % Samples.Length], random);
            (string main, DataFileOptions options) = random.Next(12) switch
            {
                0 => (text, new DataFileOptions { WideQuantity = "od" }),
                1 => (text, new DataFileOptions { HeaderLine = random.Next(4) }),
                2 => (text, new DataFileOptions { Origin = new DateTime(2020, 1, 1), TimeUnit = TimeSpan.FromSeconds(1) }),
                3 => ("t,A1,a\n0,1,2\n",
                    new DataFileOptions { WideQuantity = "od", SideTables = [folder.Write("side.csv", text)] }),
                _ => (text, new DataFileOptions()),
            };
            Exception? error = Record.Exception(() => AssertWellFormed(Load(main, options).Data));
            Assert.True(error is null or OdeFitException, $"Seed {seed}:\n{text}\n{error}");
            results += error is null ? 1 : 0;
        }
        Assert.InRange(results, 2_000, 11_000);
    }

    [Theory]
    [InlineData("xls")]
    [InlineData("xlsx")]
    public void DamagedWorkbooksGiveAResultOrADiagnostic(string format)
    {
        byte[] whole = File.ReadAllBytes(Path.Combine(AppContext.BaseDirectory, "Fixtures", "Tables", $"sheets.{format}"));
        for (int seed = 0; seed < 200; seed++)
        {
            var random = new Random(seed);
            byte[] file = [.. whole];
            file[random.Next(file.Length)] = (byte)random.Next(256);
            Exception? error = Record.Exception(() => AssertWellFormed(Load(file, new() { Sheet = "Dates" }).Data));
            Assert.True(error is null or OdeFitException, $"Seed {seed}: {error}");
        }
    }

    private static string Mutate(string text, Random random)
    {
        for (int edits = random.Next(1, 5); edits > 0; edits--)
        {
            int at = random.Next(text.Length + 1),
                cut = Math.Min(text.Length - at, random.Next(10) == 0 ? random.Next(60) : random.Next(3));
            text = text[..at] + (random.Next(3) > 0 ? Pieces[random.Next(Pieces.Length)] : "") + text[(at + cut)..];
        }
        return text;
    }

    private static void AssertWellFormed(Dataset data)
    {
        Assert.NotEmpty(data.Experiments);
        foreach (Table table in data.Experiments.SelectMany(experiment => experiment.Tables))
        {
            Assert.True(table.Times.All(double.IsFinite));
            Assert.Distinct(table.Columns.Select(column => column.Name));
            Assert.All(table.Columns, column => Assert.Equal(table.Lines!.Length, column.Values.Length));
            Assert.All(table.Columns, column => Assert.True(column.Fault is not null || !column.Values.Any(double.IsInfinity)));
        }
    }

    /// <summary>Random numbers, and the file that some program might have made of them.</summary>
    private sealed class RandomTable
    {
        private readonly Random random;
        private readonly string separator;
        private readonly NumberFormatInfo numbers;
        private readonly bool quotesAll;

        public RandomTable(Random random)
        {
            this.random = random;
            separator = Pick(",", ", ", ";", "\t", " ", "   ", "|");
            quotesAll = OneIn(5);
            numbers = new NumberFormatInfo();
            if (OneIn(2))
                (numbers.NumberDecimalSeparator, numbers.NumberGroupSeparator) = (",", Pick(".", "\u00A0"));

            int rows = random.Next(2, 25), step = random.Next(1, 200);
            Times = [.. Enumerable.Range(0, rows).Select(row => row * step / 4.0)];
            List<string[]> columns = [TimeColumn()];
            foreach (string name in Pick<string[]>(
                ["x"], ["S", "I", "R"], ["Größe", "conc (mg/L)"], ["cell count", "y_2", "Inf", "Na"]))
                columns.Add(ValueColumn(name));
            if (OneIn(3))
                columns.Add(["remark", .. Times.Select(_ => Pick("ok", "rep 2", "a, b; c", "5\" disc"))]);
            random.Shuffle(System.Runtime.InteropServices.CollectionsMarshal.AsSpan(columns));

            List<string> lines = [.. Enumerable.Range(0, rows + 1).Select(row =>
                string.Join(separator, columns.Select(cells => Quote(cells[row]))))];
            if (OneIn(4))
                lines.Insert(random.Next(1, lines.Count + 1), Pick("", "# a remark"));
            if (OneIn(6))
                lines[0] = "# " + lines[0];
            lines.InsertRange(0, Pick<string[]>(
                [], [], ["Growth of 3 strains, May", ""], ["# exported 2020-01-05"], [$"Volume{separator}35", ""]));
            string end = Pick("\n", "\r\n", "\r");
            Text = string.Join(end, lines) + Pick("", end, end + end);
            Encoding encoding = Pick(new UTF8Encoding(false), Encoding.UTF8, Encoding.Unicode, Encoding.Latin1);
            Bytes = [.. encoding.GetPreamble(), .. encoding.GetBytes(Text)];
        }

        public double[] Times { get; }

        public Dictionary<string, double[]> Columns { get; } = [];

        public string Text { get; }

        public byte[] Bytes { get; }

        private string[] TimeColumn()
        {
            string dates = Pick("yyyy-MM-dd HH:mm", "yyyy-MM-ddTHH:mm:ss'Z'", "dd.MM.yyyy HH:mm", "d MMM yyyy h:mm tt");
            Func<double, string> write = random.Next(4) switch
            {
                0 => time => new DateTime(2019, 12, 30).AddDays(time).ToString(dates, CultureInfo.InvariantCulture),
                1 => time => $"{(int)time}:{(int)(time % 1 * 60):00}:00",
                _ => time => time.ToString(numbers),
            };
            return [Pick("t", "Time", "time_h"), .. Times.Select(write)];
        }

        private string[] ValueColumn(string name)
        {
            string format = Pick("R", "F2", "N1", "E6", "F0"), gap = separator.Trim(' ') is ""
                ? "NA"
                : Pick("", "NA", ".", "-", "#N/A");
            double scale = Math.Pow(10, random.Next(-3, 7));
            string[] cells = [.. Times.Select((_, row) =>
                row > 0 && OneIn(8) ? gap : ((random.NextDouble() - 0.2) * scale).ToString(format, numbers))];
            Columns[name] = [.. cells.Select(cell => cell == gap ? Gap : double.Parse(cell, numbers))];
            return [name, .. cells];
        }

        private string Quote(string cell) =>
            quotesAll || cell.Contains(separator[0]) || cell.Contains('"') ? $"\"{cell.Replace("\"", "\"\"")}\"" : cell;

        private bool OneIn(int count) => random.Next(count) == 0;

        private T Pick<T>(params T[] choices) => choices[random.Next(choices.Length)];
    }
}
