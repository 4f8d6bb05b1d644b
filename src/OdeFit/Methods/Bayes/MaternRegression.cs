using OdeFit.Methods.GradientMatching;
using OdeFit.Numerics;

namespace OdeFit.Methods.Bayes;

/// <summary>One state's values and slopes from its measurements alone, by Gaussian-process regression.</summary>
internal sealed class MaternRegression(DirectData data, StateData state)
{
    private readonly MaternProcess _process = new(data.Times, state.Values.Average());
    private readonly BandMatrix _precision = new(2 * data.Times.Length, 3);
    private readonly double[] _joint = new double[2 * data.Times.Length];

    public double[] Values { get; } = new double[data.Times.Length];

    public double[] Slopes { get; } = new double[data.Times.Length];

    /// <summary>Sets the posterior means, and returns −log of the marginal likelihood without 2π.</summary>
    public double Solve(Shape shape, double noise)
    {
        _process.Set(shape, 1);
        AssemblePrior();
        Array.Clear(_joint);
        double weight = 1 / (noise * noise), misfit = 0;
        for (int i = 0; i < state.Nodes.Length; i++)
        {
            _precision[2 * state.Nodes[i], 2 * state.Nodes[i]] += weight;
            _joint[2 * state.Nodes[i]] += weight * (state.Values[i] - _process.Mean);
        }
        if (!_precision.Factor())
            return double.NaN;
        _precision.Forward(_joint);
        _precision.Backward(_joint);
        for (int i = 0; i < Values.Length; i++)
            (Values[i], Slopes[i]) = (_process.Mean + _joint[2 * i], _joint[(2 * i) + 1]);
        for (int i = 0; i < state.Nodes.Length; i++)
            misfit += weight * (state.Values[i] - Values[state.Nodes[i]]) * (state.Values[i] - Values[state.Nodes[i]]) / 2;
        return misfit + _process.Quadratic(Values, Slopes, _joint, _joint) + (state.Nodes.Length * Math.Log(noise))
            + _process.LogRootDeterminant + _precision.LogRootDeterminant();
    }

    private void AssemblePrior()
    {
        _precision.Clear();
        for (int i = 0; i < Values.Length; i++)
        {
            // The slope's noise, less the part that the value's noise explains, is independent of the latter.
            Transition step = _process.StepTo(i);
            (double explained, int count) = (step.Q12 / step.Q11, i == 0 ? 2 : 4);
            ReadOnlySpan<int> places = [2 * i, (2 * i) + 1, (2 * i) - 2, (2 * i) - 1];
            _precision.AddSquare(1 / step.Q11, places[..count], [1, 0, -step.F11, -step.F12]);
            _precision.AddSquare(step.W22, places[..count],
                [-explained, 1, (explained * step.F11) - step.F21, (explained * step.F12) - step.F22]);
        }
    }
}
