using OdeFit.Diagnostics;
using OdeFit.Methods.GradientMatching;
using OdeFit.Numerics;

namespace OdeFit.Methods.MeanField;

/// <summary>
/// The Gaussian factor q(x) of one state in one experiment. It begins as the regression on the measurements alone.
/// </summary>
internal sealed class StateBelief
{
    private readonly StateData _data;
    private readonly SmoothProcess _process;
    private readonly double _weight;
    private readonly int _n;
    private double[] _covariance = [];
    private double _entropy;

    public StateBelief(StateData data, SmoothProcess process, double noise, int times)
    {
        (_data, _process, _weight, _n) = (data, process, 1 / (noise * noise), times);
        if (!Update((_, _) => { }))
            throw new OdeFitException($"No Gaussian process could be fitted to the data. Use {Setting.AutoMethod}.");
    }

    public double[] Mean { get; private set; } = [];

    /// <summary>E[xxᵀ].</summary>
    public double[] Square { get; private set; } = [];

    /// <summary>The variance of the process's slope Dx, averaged over the times.</summary>
    public double SlopeVariance => Dense.Dot(Dense.TimesTransposed(_process.Slope, _covariance, _n), _process.Slope) / _n;

    /// <summary>The best factor, given what the equations add to the precision matrix and to its product with the mean.</summary>
    public bool Update(Action<double[], double[]> addEquations)
    {
        double[] precision = [.. _process.Precision], shift = new double[_n];
        foreach ((int i, int node) in _data.Nodes.Index())
        {
            precision[node * (_n + 1)] += _weight;
            shift[node] += _weight * _data.Values[i];
        }
        Dense.AddScaled(_process.Mean, Dense.Times(_process.Precision, [.. shift.Select(_ => 1.0)]), shift);
        addEquations(precision, shift);
        if (!Cholesky.Factor(precision, _n))
            return false;
        Cholesky.Solve(precision, _n, shift);
        (Mean, _covariance, _entropy) = (shift, Cholesky.Inverse(precision, _n), -Dense.LogDiagonal(precision, _n));
        HoldInitialValue();
        Square = [.. _covariance];
        for (int i = 0; i < _n; i++)
            Dense.AddScaled(Mean[i], Mean, Square.AsSpan(i * _n));
        return true;
    }

    /// <summary>
    /// This factor's own part of the bound: its entropy, the process's prior and the likelihood, without constants.
    /// </summary>
    public double Bound()
    {
        double[] centered = Array.ConvertAll(Mean, value => value - _process.Mean);
        double cost = Dense.Dot(_process.Precision, _covariance)
            + Dense.Dot(centered, Dense.Times(_process.Precision, centered));
        foreach ((int i, int node) in _data.Nodes.Index())
            cost += _weight * (Math.Pow(_data.Values[i] - Mean[node], 2) + _covariance[node * (_n + 1)]);
        return _entropy - (cost / 2);
    }

    /// <summary>Conditions on a given initial value, or shifts the mean until its initial value is within bounds.</summary>
    private void HoldInitialValue()
    {
        double wanted = _data.IsPinned ? _data.Initial : _data.InitialBounds.Clamp(Mean[0]);
        double[] first = _covariance[.._n];
        Dense.AddScaled((wanted - Mean[0]) / first[0], first, Mean);
        Mean[0] = wanted;
        if (!_data.IsPinned)
            return;
        _entropy -= Math.Log(first[0]) / 2;
        for (int i = 0; i < _n; i++)
            Dense.AddScaled(-first[i] / first[0], first, _covariance.AsSpan(i * _n));
    }
}
