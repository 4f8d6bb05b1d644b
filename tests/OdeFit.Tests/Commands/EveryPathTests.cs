using OdeFit.Formats;
using OdeFit.Formats.Results;
using OdeFit.Formats.Results.Stored;
using OdeFit.Formats.Text;
using OdeFit.Symbolic;
using static OdeFit.Tests.Fits;

namespace OdeFit.Tests.Commands;

/// <summary>Reaches, through the command, the code that is found by reflection, which a trimmed package could lack.</summary>
public sealed class EveryPathTests : IDisposable
{
    private readonly Scratch _scratch = new();

    public static TheoryData<string> Methods => [.. StoredOptions.Methods().Select(method => method.Name)];

    public void Dispose() => _scratch.Dispose();

    [Theory]
    [MemberData(nameof(Methods))]
    public void EachMethodsFitIsStoredAndReadAgain(string method)
    {
        string folder = _scratch.PathOf("fit");
        Outcome outcome = Odefit.Run(["fit", .. Files("x' = -k*x", 41), "--method", method, "--out", folder]);
        Assert.InRange(outcome.Status, 0, 1);
        Assert.Equal(0, Odefit.Run("report", folder).Status);
        Assert.Equal(method, ResultFolder.Read(folder).Method);
        Near(0.8, ResultFolder.Read(folder).Parameters["k"].Value, 0.05);
    }

    /// <summary>
    /// The runtime lists the machine code that it makes. The equation's kernel is the one that calls its transcendental
    /// functions, and a kernel for a series takes strides.
    /// </summary>
    [Theory]
    [InlineData("--starts 20", "Kernel(System.Object,byref,byref,byref)")]
    [InlineData("--method bcd-prox", "Kernel(System.Object,byref,byref,byref,nint,nint,nint)")]
    public void EveryOperationIsCompiled(string method, string kernel)
    {
        const int Transcendentals = 6;
        const string Equation = "x' = -k*x + (exp(-x) + log(2 + x) + log10(3 + x) + sqrt(1 + x) + sin(x) + cos(x) + tan(x/9) "
            + "+ asin(x/9) + acos(x/9) + atan(x) + sinh(x/9) + cosh(x/9) + tanh(x) + abs(x + 1) + sign(x + 1) + floor(1 + x/9) "
            + "- min(x, 9) + max(x, -9) + (1 + x)^1.5 + if(x < 9, x, 0) + (x <= 9) + (x == 9))/99";
        IEnumerable<Op> used = Graph.Nodes(Model.Parse(Equation).System.States[0].Rate).Select(node => node.Op);
        // Only SBML has a factorial, and the other two are lowered before any kernel sees them.
        Assert.Equal([Op.Factorial, Op.Delay, Op.Varying], Enum.GetValues<Op>().Except(used));
        string listing = _scratch.PathOf("listing.txt");
        Outcome outcome = Odefit.RunApart(
            new() { ["DOTNET_JitDisasm"] = "Kernel", ["DOTNET_JitStdOutFile"] = listing },
            ["fit", .. Files(Equation, 20_001), .. method.Split(' '), "--max-iterations", "30", "--threads", "1", "--json"]);
        Assert.Contains(
            File.ReadAllText(listing).Split("Assembly listing for method"),
            code => code.Contains(kernel, StringComparison.Ordinal) && code.Split(" call ").Length > Transcendentals);
        Near(0.8, outcome.Json.GetProperty("parameters").GetProperty("k").GetProperty("value").GetDouble(), 0.01);
    }

    [Theory]
    [InlineData("xls")]
    [InlineData("xlsx")]
    public void WorkbooksAreRead(string format)
    {
        string workbook = Path.Combine(AppContext.BaseDirectory, "Fixtures", "Tables", $"sheets.{format}");
        Outcome outcome = Odefit.Run("check", _scratch.Write("m.ode", "size' = -k*size"), workbook, "--sheet", "dates");
        Assert.Equal(0, outcome.Status);
        Assert.Contains("days since 2020-03-01: 0 to 31", outcome.Out, StringComparison.Ordinal);
    }

    private string[] Files(string model, int count)
    {
        using var table = new StringWriter();
        TrajectoryCsv.Write(
            new CsvWriter(table),
            Simulate(model, "k=0.8, x=3", Grid(0, 4, count), new SimulationOptions { NoiseStandardDeviation = 0.01 }));
        return [_scratch.Write("m.ode", model), _scratch.Write("d.csv", table.ToString())];
    }
}
