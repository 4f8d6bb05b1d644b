namespace OdeFit.Diagnostics;

/// <summary>Refuses a setting by naming its value and the range that is allowed.</summary>
internal static class OptionChecks
{
    public static void Require(bool holds, string option, double? value, string allowed)
    {
        if (!holds)
            throw new OdeFitException(FormattableString.Invariant($"{option} is {value}, but must be {allowed}."));
    }

    public static void Tolerances(double? relative, double? absolute)
    {
        Require(relative is null or (>= 1e-14 and <= 0.1), "--rtol", relative, "from 1e-14 to 0.1");
        Require(absolute is null or (> 0 and < double.PositiveInfinity), "--atol", absolute, "above 0");
    }
}
