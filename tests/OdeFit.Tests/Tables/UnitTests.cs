using static OdeFit.Tests.Tables.Reading;

namespace OdeFit.Tests.Tables;

public sealed class UnitTests
{
    [Theory]
    [InlineData("time (h),OD [a.u.]\n0,1\n", null, "time (h)", "a.u.")]
    [InlineData("time_min,OD_1 (g/L),OD_2 (g/L)\n0,1,2\n", null, "time_min", "g/L")]
    [InlineData("t,od\n[s],[mM]\n0,1\n", null, "t (s)", "mM")]
    [InlineData("date,od\n2020-03-01,5 mg\n", null, "days from 2020-03-01", "mg")]
    [InlineData("t,name,value (mM)\n0,od,1\n", null, "t", "mM")]
    [InlineData("t,od,od\n0,1,2\n", null, "t", null)]
    [InlineData("OD [a.u.]\nTime [s],0,1\nA1,5,6\n", "od", "Time [s]", "a.u.")]
    [InlineData("Time,wt (mM),ko (mM)\n0:30:00,5,6\n", "od", "hours", "mM")]
    [InlineData("t,wt (old),wt (new)\n0,5,6\n", "od", "t", null)]
    public void UnitsAreKeptForTheAxes(string text, string? wide, string time, string? unit)
    {
        Dataset data = Load(text, new() { WideQuantity = wide }).Data.WithLabel("site", "north");
        Assert.Equal((time, unit), (OdeFit.Reports.Figures.Timeline.Label(data.Axis), data.UnitOf("od")));
    }

    [Theory]
    [InlineData(365.25 / 12, "months from 2020-03-01")]
    [InlineData(2, "units of 172800 s from 2020-03-01")]
    public void ATimeUnitThatWasAskedForLabelsTheAxis(double days, string label) => Assert.Equal(
        label,
        OdeFit.Reports.Figures.Timeline.Label(
            Load("date,od\n2020-03-01,5\n", new() { TimeUnit = TimeSpan.FromDays(days) }).Data.Axis));
}
