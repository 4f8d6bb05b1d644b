using OdeFit.Data;
using OdeFit.Formats;
using static OdeFit.Tests.Tables.Reading;

namespace OdeFit.Tests.Tables;

public class TimeTests
{
    [Theory]
    [InlineData("2020-02-28", "2020-03-14", 15)]
    [InlineData("28/02/2020", "01/03/2020", 2)]
    [InlineData("2/28/20", "3/1/20", 2)]
    [InlineData("01.02.2020", "01.03.2020", 29)]
    [InlineData("28 Feb 2020", "Sunday, March 1st, 2020", 2)]
    [InlineData("28-Feb-20", "01MAR2020", 2)]
    [InlineData("2020年2月28日", "2020/3/1", 2)]
    [InlineData("2020-02", "Mar 2020", 29)]
    [InlineData("2020-W53", "2021-W02", 14)]
    [InlineData("20200228", "20200301", 2)]
    [InlineData("43889", "43891.5", 2.5)]
    [InlineData("1583020800", "1583064000", 0.5)]
    [InlineData("2/28/2020 12:00 AM", "2/28/2020 6:00:00 PM", 0.75)]
    [InlineData("2020-03-29T00:00:00+01:00", "2020-03-29T13:00:00.000+0200", 0.5)]
    public void DatesCountDaysFromTheEarliest(string early, string late, double days) =>
        Assert.Equal([days, 0], Load($"date;x\n{late};1\n{early};2\n").Rows().Times);

    [Theory]
    [InlineData("time", "8:30", 8.5)]
    [InlineData("time", "26:15:00", 26.25)]
    [InlineData("time", "2:15 PM", 14.25)]
    [InlineData("time", "22:30.0", 0.375)]
    [InlineData("time (mm:ss)", "22:30", 0.375)]
    [InlineData("time", "1.02:00:00", 26)]
    [InlineData("time", "1 days 02:00:00", 26)]
    [InlineData("time", "-1 days +23:00:00", -1)]
    [InlineData("time", "1h30m", 1.5)]
    [InlineData("time", "P1DT1H30M", 25.5)]
    [InlineData("time", "15 min", 15)]
    [InlineData("time", "Day 3", 3)]
    public void ClockTimesCountHoursAndOneNamedUnitIsKept(string header, string cell, double time) =>
        Assert.Equal([0, time], Load($"{header},x\n0,1\n{cell},2\n").Rows().Times);

    [Theory]
    [InlineData("date,x\n03/04/2020,1\n04/04/2020,2\n",
        "2020-04-03 with DataFileOptions.DateOrder = DayFirst, or 2020-03-04 with DataFileOptions.DateOrder = MonthFirst")]
    [InlineData("date,x\n20/03/14,1\n20/03/15,2\n", "DateOrder = YearFirst")]
    [InlineData("date,x\n2021-02-28,1\n2021-02-29,2\n", "line 3, column 'date': '2021-02-29' is not a date")]
    [InlineData("date,x\n2021-02-28,1\n5,2\n", "is not written like")]
    [InlineData("time,x\n22:00,1\n23:00,2\n00:00,3\n01:00,4\n", "'00:00' seems to be on the next day")]
    [InlineData("time,x\n59:30,1\n1:00:00,2\n", "(mm:ss)")]
    [InlineData("year,month,x\n2020,11,1\n2020,12,2\n2021,1,3\n", "TimeColumn")]
    [InlineData("time,x,time.1,y\n0,1,0,5\n1,2,3,6\n", "'time' and 'time.1' could be the time")]
    [InlineData("t1,x,t2,y\n0,1,0,5\n1,2,3,6\n", "'t1' and 't2' could be the time")]
    [InlineData("time_x,x,time_y,y\n0,1,0,5\n1,2,3,6\n", "could be the time")]
    public void AmbiguousTimesAreRefusedWithTheRemedy(string text, string remedy) => Assert.Contains(remedy, Refusal(text));

    [Theory]
    [InlineData("x,Elapsed time (s)\n9,1\n7,2\n8,4\n", "Elapsed time (s)")]
    [InlineData("T,time_h,x\n37,1,9\n38,2,7\n39,4,8\n", "time_h")]
    [InlineData("t,t1,t2\n1,20,30\n2,21,31\n4,22,32\n", "t")]
    [InlineData("x,T\n9,1\n7,2\n8,4\n", "T")]
    [InlineData("age,cases per day\n1,9\n2,7\n4,8\n", "age")]
    [InlineData("subject,age,x\n1,1,9\n1,2,7\n1,4,8\n", "age")]
    [InlineData(",age,x\n0,1,9\n1,2,7\n2,4,8\n", "age")]
    [InlineData(",x,y\n1,9,9\n2,7,7\n4,8,8\n", "column 1")]
    [InlineData("year,week,x\n2020,1,9\n2020,2,7\n2020,4,8\n", "week")]
    public void TheTimeColumnIsFound(string text, string header)
    {
        LoadedData loaded = Load(text);
        Assert.Equal(header, loaded.Data.Axis.Column);
        Assert.Equal([1, 2, 4], loaded.Rows().Times);
    }

    [Theory]
    [InlineData("Date,Time,x\n2020-03-01,18:00,1\n2020-03-02,06:00,2\n")]
    [InlineData("timestamp x\n2020-03-01 18:00:00 1\n2020-03-02 06:00:00 2\n")]
    public void ADateAndATimeOfDayAreJoined(string text)
    {
        LoadedData loaded = Load(text);
        Assert.Equal([0, 0.5], loaded.Rows().Times);
        Assert.Equal([1, 2], loaded.Numbers("x"));
    }

    [Fact]
    public void ADaysNumberAndATimeOfDayAreJoined() =>
        Assert.Equal([1.25, 1.75, 2.25], Load("day,time,x\n1,06:00,1\n1,18:00,2\n2,06:00,3\n").Rows().Times);

    [Theory]
    [InlineData("tag,age,x\n101,1,5\n101,2,6\n102,1,7\n102,2,9\n", "'tag' is taken for it")]
    [InlineData("year,month,x\n2020,Jan,1\n2020,Feb,2\n2021,Jan,3\n", "not from 'month'")]
    public void ADoubtfulTimeColumnIsWarnedOf(string text, string warning) => Load(text).Warns(warning);

    [Fact]
    public void OptionsSetTheOrderOriginAndUnit()
    {
        var origin = new DateTime(2020, 4, 1);
        var options = new DataFileOptions { DateOrder = DateOrder.DayFirst, Origin = origin, TimeUnit = TimeSpan.FromHours(1) };
        LoadedData loaded = Load("date,x\n03/04/2020,1\n04/04/2020,2\n", options);
        Assert.Equal([48, 72], loaded.Rows().Times);
        Assert.Equal(new TimeAxis("date", origin, TimeSpan.FromHours(1)), loaded.Data.Axis);
    }

    [Fact]
    public void FilesShareOneOriginAndOneUnit()
    {
        using var folder = new TableFolder();
        double[] FirstTimes(string a, string b) =>
            [.. DataFile.ReadAll([folder.Write("a.csv", a), folder.Write("b.csv", b)]).Experiments.Select(each =>
                each.Rows.Times[0])];

        Assert.Equal([4, 0], FirstTimes("date,x\n2020-03-05,1\n", "date,x\n2020-03-01,1\n"));
        Assert.Equal([2, 1.5], FirstTimes("time (h),x\n2,1\n", "time (min),x\n90,1\n"));
        Assert.Equal([2, 90], FirstTimes("time (min),x\n2,1\n", "time,x\n1:30:00,1\n"));
        Assert.Contains(
            "Origin", Assert.Throws<OdeFitException>(() => FirstTimes("t,x\n2,1\n", "date,x\n2020-03-01,1\n")).Message);
        Assert.Contains("TimeUnit", Assert.Throws<OdeFitException>(() => FirstTimes("t,x\n2,1\n", "t,x\n1:30,1\n")).Message);
    }
}
