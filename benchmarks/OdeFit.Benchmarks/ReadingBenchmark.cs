using System.Globalization;
using OdeFit.Formats;
using OdeFit.Formats.Text;

namespace OdeFit.Benchmarks;

/// <summary>Shows that reading grows linearly. Bytes allocated are an upper bound on the memory that reading needs.</summary>
internal sealed class ReadingBenchmark : Benchmark
{
    private static readonly int[] Sizes = [100_000, 300_000, 1_000_000];

    public override string Name => "reading";

    public override string Summary => "Time and memory to read tables of 100,000 to 1,000,000 rows.";

    public override void Run(string[] arguments)
    {
        PrintHeader("Table", "Rows", "File (MB)", "Time (s)", "Allocated (MB)", "Time per row", "Memory per row");
        Measure("time and three numbers", ["t", "x", "y", "z"], (csv, row, random) =>
        {
            csv.Number(row * 0.01);
            for (int column = 0; column < 3; column++)
                csv.Number(random.NextDouble());
        });
        Measure("long, with dates and experiments", ["date", "experiment", "name", "value"], (csv, row, random) =>
        {
            csv.Text(new DateTime(2020, 1, 1).AddMinutes(row / 20).ToString("s", CultureInfo.InvariantCulture));
            csv.Text($"run {row / 2 % 10}");
            csv.Text(row % 2 == 0 ? "prey" : "predator");
            csv.Number(random.NextDouble());
        });
    }

    /// <summary>The last two columns are ratios to the smallest size, so linear growth keeps them at 1.</summary>
    private static void Measure(string table, string[] header, Action<CsvWriter, int, Random> writeRow)
    {
        string path = Path.GetTempFileName();
        try
        {
            (double Seconds, double Bytes)? smallest = null;
            foreach (int rows in Sizes)
            {
                Write(path, header, rows, writeRow);
                double seconds = MedianSeconds(5, () => DataFile.Read(path));
                long before = GC.GetAllocatedBytesForCurrentThread();
                DataFile.Read(path);
                double bytes = GC.GetAllocatedBytesForCurrentThread() - before;
                smallest ??= (seconds / rows, bytes / rows);
                PrintRow(
                    table, $"{rows:N0}", $"{new FileInfo(path).Length / 1e6:F0}", $"{seconds:F2}", $"{bytes / 1e6:F0}",
                    $"{seconds / rows / smallest.Value.Seconds:F2}", $"{bytes / rows / smallest.Value.Bytes:F2}");
            }
        }
        finally
        {
            File.Delete(path);
        }
    }

    private static void Write(string path, string[] header, int rows, Action<CsvWriter, int, Random> writeRow)
    {
        using var file = new StreamWriter(path);
        var csv = new CsvWriter(file);
        var random = new Random(1);
        Array.ForEach(header, csv.Text);
        csv.EndRow();
        for (int row = 0; row < rows; row++)
        {
            writeRow(csv, row, random);
            csv.EndRow();
        }
    }
}
