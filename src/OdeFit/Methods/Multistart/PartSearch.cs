using OdeFit.Likelihood;
using OdeFit.Optimization;
using OdeFit.Optimization.Starts;
using OdeFit.Problems;

namespace OdeFit.Methods.Multistart;

/// <summary>A short search on a few of a joint fit's experiments, which keeps the best coarse optimum.</summary>
/// <param name="workspace">For those experiments' problem.</param>
/// <param name="options">With a seed of its own.</param>
internal sealed class PartSearch(Workspace workspace, FitOptions options)
{
    /// <summary>Coarse optima whose costs are this close count as one.</summary>
    public const double Tie = 0.05;

    private readonly Problem _problem = workspace.Problem;
    private readonly CoarseFitter _fitter = new(workspace) { MaxIterations = options.MaxIterations ?? int.MaxValue };

    public Optimum? Best { get; private set; }

    /// <summary>How many times the best has been reached, other than from a perturbed copy.</summary>
    public int Hits { get; private set; }

    private Strategies Strategies => field ??= new Strategies(_problem, options);

    /// <summary>Fits from values that may be far off.</summary>
    public void ShootFrom(Iterate start) => Add(_fitter.SingleShoot(start with { Nodes = null }));

    /// <summary>Fits from values that are near an optimum.</summary>
    public void Refit(Iterate start) => Add(_fitter.Maximize(start, 0));

    /// <summary>Runs the start with this number. A perturbation is of the best so far.</summary>
    public void Start(int index, Strategy strategy)
    {
        StartResult start = Strategies.Run(index, strategy, Best?.Iterate, workspace);
        workspace.Cancellation.ThrowIfCancellationRequested();
        Add(start.Optimum, isIndependent: start.Strategy != Strategy.Perturbation);
    }

    /// <summary>Scans each frequency and instant about the best.</summary>
    public void Scan()
    {
        foreach (ScanTarget target in ScanTarget.In(_problem))
        {
            if (Best is { Iterate.Nodes: null } best)
                Array.ForEach(new RangeScan(best.Iterate, workspace).Starts(target), ShootFrom);
        }
    }

    private void Add(Optimum found, bool isIndependent = true)
    {
        if (!double.IsFinite(found.Cost) || found.Cost > Best?.Cost + Tie || HasCollapsed(found))
            return;
        Hits = found.Cost >= Best?.Cost - Tie ? Hits + (isIndependent ? 1 : 0) : 1;
        Best = found.Cost >= Best?.Cost ? Best : found;
    }

    private bool HasCollapsed(Optimum found) =>
        _problem.Unknowns.Where((unknown, i) => _problem.IsNoiseOnly[i] && !unknown.IsFixed).Any()
        && LocalOptimum.Of(found, workspace).Collapsed.Length > 0;
}
