using System.Runtime.CompilerServices;
using OdeFit.Integration;
using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Symbolic;

namespace OdeFit.Problems;

/// <summary>Evaluates one observable along a run: its value, its noise scale and their gradients. One for each thread.</summary>
internal sealed class ObservableReader
{
    private readonly SensitivityRhs _rhs;
    private readonly Formulas _formulas;
    private readonly bool _looksBack, _isDelayed;
    private readonly double[] _states;
    private Quad[] _previous = [];

    public ObservableReader(SensitivityRhs rhs, Observable observable)
    {
        (_rhs, _formulas) = (rhs, rhs.System.Of(observable));
        _looksBack = LooksBack(observable);
        _isDelayed = observable.Formula.Uses(VariableKind.Delayed) || observable.Noise.Scale.Uses(VariableKind.Delayed);
        _states = new double[_looksBack ? 3 * rhs.StateCount : 0];
    }

    /// <summary>Whether it uses change(...) or before(...).</summary>
    public static bool LooksBack(Observable observable) =>
        ((Expr[])[observable.Formula, observable.Noise.Scale]).Any(each =>
            each.Uses(VariableKind.StatePrevious) || each.Uses(VariableKind.StateBefore)
        );

    /// <summary>Keeps the state that the next change(...) is measured from.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Remember(Quad[] augmented)
    {
        if (!_looksBack)
            return;
        SimdRow.Reserve(ref _previous, augmented.Length);
        augmented.CopyTo(_previous, 0);
    }

    /// <summary>At the time and the inputs that the right-hand side's environment holds.</summary>
    public (double Value, double Scale) Read(Quad[] now, Quad[] before)
    {
        int count = _rhs.StateCount;
        if (_isDelayed)
            _rhs.Delays!.Observe(_rhs.Environment[0], now);
        if (_looksBack)
        {
            now.Numbers()[..count].CopyTo(_states);
            before.Numbers()[..count].CopyTo(_states.AsSpan(count));
            _previous.Numbers()[..count].CopyTo(_states.AsSpan(2 * count));
        }
        ReadOnlySpan<double> values = _rhs.Values(_formulas, _looksBack ? _states : now.Numbers());
        return (values[0], values[1]);
    }

    /// <summary>Straight after <see cref="Read"/>, the gradient of the value.</summary>
    public void ValueGradient(Span<Quad> gradient, Quad[] now, Quad[] before) =>
        _rhs.Gradient(_formulas, 0, gradient, now, before, _previous);

    public void ScaleGradient(Span<Quad> gradient, Quad[] now, Quad[] before) =>
        _rhs.Gradient(_formulas, 1, gradient, now, before, _previous);
}
