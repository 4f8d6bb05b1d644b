using System.Globalization;
using OdeFit.Data;
using OdeFit.Formats;
using static OdeFit.Tests.Tables.Reading;

namespace OdeFit.Tests.Tables;

public class NumberTests
{
    [Theory]
    [InlineData("1,234.5", 1234.5)]
    [InlineData("1.234,5", 1234.5)]
    [InlineData("1\u00A0234,5", 1234.5)]
    [InlineData("1'234.5", 1234.5)]
    [InlineData("1.234.567", 1234567)]
    [InlineData("12,34,567", 1234567)]
    [InlineData("0,123", 0.123)]
    [InlineData("1234,567", 1234.567)]
    [InlineData("1.234", 1.234)]
    [InlineData("1,5E-3", 0.0015)]
    [InlineData("1.5D+03", 1500)]
    [InlineData("2.5 × 10^-3", 0.0025)]
    [InlineData("2.5×10⁻³", 0.0025)]
    [InlineData("−.5", -0.5)]
    [InlineData("１２．５", 12.5)]
    [InlineData("12.5 mg/L", 12.5)]
    [InlineData("12.5%", 0.125)]
    [InlineData("NA", Gap)]
    [InlineData("nan", Gap)]
    [InlineData("#N/A", Gap)]
    [InlineData(".", Gap)]
    [InlineData("-", Gap)]
    [InlineData("#DIV/0!", Gap)]
    public void ACellIsReadAsMeant(string cell, double value) =>
        Assert.Equal([value, 0], Load($"x\tt\n{cell}\t0\n0\t1\n").Numbers("x"));

    [Theory]
    [InlineData("t\tx\n0\t1,234\n",
        "'1,234' is ambiguous. It is 1234 with DataFileOptions.DecimalMark = '.', or 1.234 with "
            + "DataFileOptions.DecimalMark = ','")]
    [InlineData("t;x\n0;1.234\n", "'1.234' is ambiguous")]
    [InlineData("t\tx\n0\t850\n1\t1.200\n", "'1.200' is ambiguous")]
    [InlineData("t;x\n0;1.5\n1;2,5\n", "line 3, column 'x': '2,5' is not a number with a decimal point")]
    [InlineData("t,x\n0,BLQ\n1,2\n", "DetectionLimits")]
    [InlineData("t,x\n0,1\n1,Inf\n", "is infinite")]
    [InlineData("t,x\n0,1e999\n", "is infinite")]
    [InlineData("t,x\n0,(2.5)\n", "negative")]
    [InlineData("t,x\n0,5 mg\n1,2 kg\n", "another unit")]
    [InlineData("t,x\n0,5\n1,2 mg\n", "not a plain number")]
    [InlineData("t,x\n0,12k\n", "not a number")]
    [InlineData("t,x\n0,1\n1,about 2\n", "data, line 3, column 'x': 'about 2' is not a number")]
    public void AFaultWaitsUntilTheNumbersAreNeeded(string text, string cause)
    {
        LoadedData loaded = Load(text);
        Assert.Contains(cause, Assert.Throws<OdeFitException>(() => loaded.Numbers("x")).Message);
    }

    [Fact]
    public void OtherCellsOrTheOptionSettleTheMark()
    {
        Assert.Equal([1.234], Load("t;x;y\n0;1,234;2,5\n").Numbers("x"));
        Assert.Equal([1234], Load("t;x\n0;1,234\n", new() { DecimalMark = '.' }).Numbers("x"));
        Assert.Equal([1.234], Load("t;x\n0;1,234\n", new() { DecimalMark = ',' }).Numbers("x"));
        LoadedData thousands = Load("t;x;y\n0;1.234;2,5\n");
        Assert.Equal([1234], thousands.Numbers("x"));
        thousands.Warns("read as thousands");
    }

    [Fact]
    public void CensoredCellsKeepTheirSide()
    {
        var options = new DataFileOptions { DetectionLimits = new Dictionary<string, double> { ["x"] = 0.01 } };
        Column x = Load("t;X (mM)\n0;<0,05\n1;1\n2;≥ 2\n3;BLQ\n", options).Rows().Columns[0];
        Assert.Equal([0.05, 1, 2, 0.01], x.Numbers());
        Assert.Equal([Censoring.Below, Censoring.None, Censoring.Above, Censoring.Below], x.Censoring!);
    }

    [Fact]
    public void CodesForMissingValuesAreWarnedOfUntilNamed()
    {
        Load("t,x\n0,-999\n").Warns("MissingValues");
        Assert.Equal(
            [Gap, Gap, 3], Load("t,x\n0,-999.0\n1,lost\n2,3\n", new() { MissingValues = ["-999", "lost"] }).Numbers("x"));
    }

    [Fact]
    public void NoneIsALabelAmongLabels()
    {
        Dataset data = Load("experiment,t,drug,x\na,0,none,1\nb,0,aspirin,2\nc,0,NA,3\n").Data;
        Assert.Equal(["none", "aspirin", null], data.Experiments.Select(each => each.Rows.Column("drug").Labels![0]));
    }

    [Fact]
    public void TheCurrentCultureChangesNothing()
    {
        var culture = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        (culture.NumberFormat.NumberDecimalSeparator, culture.NumberFormat.NumberGroupSeparator) = (",", ".");
        CultureInfo before = CultureInfo.CurrentCulture;
        CultureInfo.CurrentCulture = culture;
        try
        {
            LoadedData loaded = Load("t,x\n0.5,1.234\n");
            Assert.Equal([1.234], loaded.Numbers("x"));
            Assert.Contains("  time is 't': 0.5 to 0.5", loaded.Description);
        }
        finally
        {
            CultureInfo.CurrentCulture = before;
        }
    }
}
