using OdeFit.Integration;
using OdeFit.Models;
using OdeFit.Numerics;

namespace OdeFit.Problems;

/// <summary>Follows a run and keeps the values of some observables at every time; NaN where the run did not reach.</summary>
internal sealed class OutputRecorder : IObserver
{
    private readonly SensitivityRhs _rhs;
    private readonly Protocol _protocol;
    private readonly double[] _times;
    private readonly ObservableReader[] _readers;

    public OutputRecorder(SensitivityRhs rhs, Protocol protocol, double[] times, IReadOnlyList<Observable> outputs)
    {
        (_rhs, _protocol, _times) = (rhs, protocol, times);
        _readers = [.. outputs.Select(output => new ObservableReader(rhs, output))];
        Values = [.. outputs.Select(_ => Enumerable.Repeat(double.NaN, times.Length).ToArray())];
    }

    /// <summary>By output, then time.</summary>
    public double[][] Values { get; }

    /// <summary>
    /// If set, is given the output, the time's index, the value, the noise scale, and the value's gradient by the run's columns.
    /// </summary>
    public Action<int, int, double, double, ReadOnlySpan<double>>? Details { get; init; }

    public void Started(Quad[] state) => Array.ForEach(_readers, reader => reader.Remember(state));

    public bool Observe(int index, Quad[] now, Quad[] before)
    {
        _rhs.Environment[0] = _times[index];
        for (int input = 0; input < _protocol.Inputs.Length; input++)
            _rhs.Environment[CompiledSystem.InputOffset + input] = _protocol.Inputs[input].At(_times[index]);
        Quad[] gradient = _rhs.GradientWidth == 0 ? [] : new Quad[_rhs.GradientWidth];
        for (int output = 0; output < _readers.Length; output++)
        {
            (Values[output][index], double scale) = _readers[output].Read(now, before);
            if (gradient.Length > 0)
                _readers[output].ValueGradient(gradient, now, before);
            Details?.Invoke(output, index, Values[output][index], scale, gradient.Numbers());
            _readers[output].Remember(now);
        }
        return true;
    }
}
