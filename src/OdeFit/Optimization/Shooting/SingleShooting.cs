using OdeFit.Integration;
using OdeFit.Likelihood;

namespace OdeFit.Optimization.Shooting;

/// <summary>The misfit of one integration through each experiment.</summary>
internal sealed class SingleShooting : ShootingObjective
{
    private readonly Stretch[] _stretches;

    /// <param name="workspace">The problem and its buffers.</param>
    /// <param name="start">Where to stand at first.</param>
    /// <param name="criterion">The likelihood, or a search's least squares.</param>
    /// <param name="tolerance">For the integrator.</param>
    /// <param name="window">In a search, the fraction of each experiment's times to use.</param>
    public SingleShooting(Workspace workspace, Iterate start, Criterion criterion, Tolerance tolerance, double window = 1)
        : base(workspace, start, criterion, tolerance) =>
        _stretches = [
            .. Problem.Experiments.Select(
                (experiment, index) => NewStretch(index, 0, (int)Math.Ceiling(window * experiment.Times.Length))
            ),
        ];

    protected override IReadOnlyList<Stretch> Stretches => _stretches;

    /// <summary>A search's cost at another point, or NaN as soon as it is sure to exceed <paramref name="ceiling"/>.</summary>
    public double Screen(double[] point, ReadOnlySpan<double> sizes, double ceiling)
    {
        point.CopyTo(Trial, 0);
        sizes.CopyTo(Sizes);
        double cost = PriorCost();
        for (int i = 0; i < _stretches.Length && cost < ceiling; i++)
        {
            Workspace.Main.Pass.Ceiling = ceiling - cost;
            Run(Workspace.Main, _stretches[i], Trial, null, []);
            cost += _stretches[i].Misfit.Cost;
        }
        Workspace.Main.Pass.Ceiling = double.PositiveInfinity;
        return cost < ceiling ? cost : double.NaN;
    }

    protected override double Evaluate(bool hasStepped) =>
        Workspace.All(_stretches.Length, (worker, i) => Run(worker, _stretches[i], Trial, null, []))
            ? MeasurementCost()
            : double.NaN;

    protected override bool Differentiate()
    {
        if (!Workspace.All(_stretches.Length, (worker, i) => Run(worker, _stretches[i], Point, SensitivityOf(i), [])))
            return false;
        BeginLikelihoodModel();
        int n = Point.Length;
        foreach (Stretch stretch in _stretches)
        {
            int[] unknowns = Problem.Columns[stretch.Experiment].Unknowns;
            for (int a = 0; a < unknowns.Length; a++)
            {
                Model.Gradient[unknowns[a]] += stretch.Misfit.Gradient[a];
                ReadOnlySpan<double> row = stretch.Misfit.Curvature(a);
                for (int b = 0; b <= a; b++)
                    Model.Curvature[(unknowns[b] * n) + unknowns[a]] = Model.Curvature[(unknowns[a] * n) + unknowns[b]] += row[b];
            }
        }
        return Array.TrueForAll(Model.Gradient, double.IsFinite) && Array.TrueForAll(Model.Curvature, double.IsFinite);
    }
}
