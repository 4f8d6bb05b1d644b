using System.Diagnostics.CodeAnalysis;
using OdeFit.Methods;
using OdeFit.Problems;

namespace OdeFit;

/// <summary>
/// A way to fit, with its settings. <see cref="AutoMethod"/> is the one to use unless there is a reason for another.
/// </summary>
[DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicProperties)]
public abstract record FitMethod
{
    private protected FitMethod() { }

    /// <summary>What the command line and result files call it, such as <c>bcd-prox</c>.</summary>
    public abstract string Name { get; }

    /// <exception cref="OdeFitException">A setting is out of range, or the method cannot take this problem.</exception>
    internal abstract Solution Solve(Problem problem, FitContext context);
}

/// <summary>How far a running fit has come.</summary>
public sealed record FitProgress
{
    internal FitProgress(string unit, int done, int? total, double? best) =>
        (Unit, Done, Total, Best) = (unit, done, total, best);

    /// <summary>What is being counted, such as "start" or "iteration".</summary>
    public string Unit { get; }

    /// <summary>How many are finished.</summary>
    public int Done { get; }

    /// <summary>How many there will be, if that is known.</summary>
    public int? Total { get; }

    /// <summary>The best value so far of what the method optimises, if there is one.</summary>
    public double? Best { get; }
}
