using OdeFit.Numerics;

namespace OdeFit.Optimization.Proximal;

/// <summary>The last two state steps. Successive steps are alike, so each starts from an extrapolation of those.</summary>
internal sealed class StepHistory(int states, int length)
{
    private SeriesBlock _earlier = new(states, length);
    private int _count;

    public SeriesBlock Latest { get; private set; } = new(states, length);

    /// <summary>A guess at the next step, which is the latest from now on.</summary>
    public SeriesBlock Extrapolate()
    {
        (Latest, _earlier) = (_earlier, Latest);
        if (_count++ < 2)
            Latest.Flat(states).Clear();
        else
            SeriesMath.Combine(2, _earlier.Flat(states), -1, Latest.Flat(states), Latest.Flat(states));
        return Latest;
    }
}
