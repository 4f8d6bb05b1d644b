using OdeFit.Problems;

namespace OdeFit.Api;

/// <summary>
/// Data that brings its own account of experiments and unknowns, as a PEtab problem does, in place of plain tables.
/// </summary>
internal interface IProblemSource
{
    /// <summary>The one model that it goes with.</summary>
    Model Model { get; }

    IReadOnlyList<string> ExperimentNames { get; }

    /// <summary>The files that describe it, by relative name, so that a result folder can keep a copy.</summary>
    IReadOnlyDictionary<string, string> Files { get; }

    Problem Bind(IReadOnlyDictionary<string, double> guess, IReadOnlyDictionary<string, double> fix);
}
