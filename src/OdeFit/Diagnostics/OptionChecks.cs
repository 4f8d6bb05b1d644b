namespace OdeFit.Diagnostics;

/// <summary>Refuses a setting by naming its value and the range that is allowed.</summary>
internal static class OptionChecks
{
    public static void Require(bool holds, Setting option, double? value, string allowed)
    {
        if (!holds)
            throw new OdeFitException(FormattableString.Invariant($"{option} is {value}, but must be {allowed}."));
    }

    public static void Threads(int? threads) =>
        Require(threads is null or (>= 1 and <= 4096), Setting.Threads, threads, "from 1 to 4096");

    public static void Tolerances(double? relative, double? absolute)
    {
        Require(relative is null or (>= 1e-14 and <= 0.1), Setting.RelativeTolerance, relative, "from 1e-14 to 0.1");
        Require(absolute is null or (> 0 and < double.PositiveInfinity), Setting.AbsoluteTolerance, absolute, "above 0");
    }
}
