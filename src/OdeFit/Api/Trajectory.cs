using OdeFit.Diagnostics;

namespace OdeFit;

/// <summary>Named quantities over time. A value is NaN where the model could not be followed.</summary>
public sealed class Trajectory
{
    internal Trajectory(double[] times, IReadOnlyList<string> names, double[][] columns) =>
        (Times, Names, Columns) = (times, names, columns);

    /// <summary>The times, rising.</summary>
    public IReadOnlyList<double> Times { get; }

    /// <summary>The names of the quantities.</summary>
    public IReadOnlyList<string> Names { get; }

    /// <summary>Whether the model could be followed to the last time.</summary>
    public bool IsComplete { get; internal init; } = true;

    /// <summary>For a simulation: why it ended early, and remarks on the model.</summary>
    public IReadOnlyList<FitWarning> Warnings { get; internal init; } = [];

    internal double[][] Columns { get; }

    /// <summary>One quantity at each of the <see cref="Times"/>.</summary>
    /// <exception cref="KeyNotFoundException">The name is not among the <see cref="Names"/>.</exception>
    public IReadOnlyList<double> this[string name] =>
        Names.ToList().IndexOf(name) is >= 0 and var index
            ? Columns[index]
            : throw new KeyNotFoundException($"There is no '{name}'. The names are: {Spelling.List(Names)}.");

    /// <summary>The same numbers as data to fit, one column for each name.</summary>
    public Dataset ToDataset() =>
        Dataset.FromColumns(Times, [.. Names.Select((name, index) => (name, (IReadOnlyList<double>)Columns[index]))]);
}
