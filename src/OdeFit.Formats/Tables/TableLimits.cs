using System.Globalization;

namespace OdeFit.Formats.Tables;

/// <summary>The largest table that is read. docs/data-files.md states these.</summary>
internal static class TableLimits
{
    public const int FileBytes = 500_000_000;
    public const int UnpackedWorkbookBytes = 500_000_000;
    public const int Rows = 10_000_000;
    public const int Columns = 20_000;
    public const int Cells = 100_000_000;
    public const int Experiments = 100_000;
    public const int Series = 5_000_000;

    public static void Check(long count, int limit, string what, string source)
    {
        if (count > limit)
        {
            throw new OdeFitException(
                $"{source} has more {what} than the limit of {limit.ToString("N0", CultureInfo.InvariantCulture)}. "
                + "Split it, or thin it out.");
        }
    }
}
