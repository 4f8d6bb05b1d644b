using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using OdeFit.Numerics;

namespace OdeFit.Integration;

/// <summary>A step is accepted when each state's error is below Relative·|x| + its absolute tolerance.</summary>
/// <param name="Relative">The relative tolerance.</param>
/// <param name="Absolute">The same for every state; null for Relative·Floor·(the largest that state is known to get).</param>
/// <param name="Floor">The fraction of a state's size below which its relative accuracy no longer matters.</param>
internal sealed record Tolerance(double Relative, double? Absolute = null, double Floor = 1e-3)
{
    /// <summary>
    /// If set, the floor of a state that is below half its peak. A very low one must not hold for a state as it first leaves 0,
    /// where the rounding of time can outweigh it.
    /// </summary>
    public double? FallenFloor { get; init; }
}

/// <summary>Measures a step's error. Absolute tolerances follow each state's own size, so that units do not matter.</summary>
internal sealed class ErrorControl(SensitivityRhs rhs)
{
    // Sensitivities only need watching where the states sit still while they move, so they get a looser tolerance.
    private const double SensitivityToleranceFactor = 30;

    private readonly Quad[] _peaks = new Quad[rhs.StateVectors];
    private readonly Quad[] _sizes = new Quad[rhs.StateVectors];
    private readonly Quad[] _floors = new Quad[rhs.StateVectors];
    private readonly Quad[] _weights = new Quad[rhs.StateVectors];
    private readonly Quad[] _totalVariation = new Quad[rhs.StateVectors];
    private readonly Quad[] _last = new Quad[rhs.StateVectors];
    private bool _hasLast;
    private Tolerance _tolerance = new(1e-8);

    public double Relative { get; private set; }

    public Quad[] Absolute { get; } = new Quad[rhs.StateVectors];

    /// <summary>The largest magnitude of each state since <see cref="Reset"/>.</summary>
    public ReadOnlySpan<double> Peaks => _peaks.Numbers()[..rhs.StateCount];

    /// <summary>The same, padded to whole vectors.</summary>
    public Quad[] PeakVectors => _peaks;

    /// <summary>The distance that each state has moved, up and down, since <see cref="Reset"/>.</summary>
    public ReadOnlySpan<double> TotalVariation => _totalVariation.Numbers()[..rhs.StateCount];

    private Quad[][] Gathered => [_peaks, _sizes, _floors, _totalVariation, _last, Absolute];

    public void Reset(Tolerance tolerance, ReadOnlySpan<double> expectedSizes)
    {
        (_tolerance, Relative) = (tolerance, tolerance.Relative);
        Array.Clear(_peaks);
        Array.Clear(_totalVariation);
        _hasLast = false;
        Array.Fill(_sizes, Quad.One);
        expectedSizes.CopyTo(_sizes.Numbers());
    }

    /// <summary>All that it has gathered from the states that it followed.</summary>
    public Quad[][] Save() => Array.ConvertAll(Gathered, each => (Quad[])[.. each]);

    /// <summary>After <see cref="Reset"/>, goes on as from where it was saved.</summary>
    public void Restore(Quad[][] saved)
    {
        foreach ((Quad[] from, Quad[] to) in saved.Zip(Gathered))
            from.CopyTo(to, 0);
        _hasLast = true;
    }

    [MethodImpl(SimdRow.Hot)]
    public void Follow(Quad[] states)
    {
        Quad floor = Vector256.Create(Relative * _tolerance.Floor),
            fallen = Vector256.Create(Relative * (_tolerance.FallenFloor ?? _tolerance.Floor));
        for (int v = 0; v < _peaks.Length; v++)
        {
            (_totalVariation[v], _last[v]) =
                (_hasLast ? _totalVariation[v] + Vector256.Abs(states[v] - _last[v]) : Quad.Zero, states[v]);
            _peaks[v] = SimdRow.Max(_peaks[v], Vector256.Abs(states[v]));
            _sizes[v] = SimdRow.Max(_sizes[v], _peaks[v]);
            Quad hasFallen = Vector256.LessThan(Vector256.Abs(states[v]) * 2, _peaks[v]);
            _floors[v] = _sizes[v] * Vector256.ConditionalSelect(hasFallen, fallen, floor);
            Absolute[v] = Vector256.Create(1e-300) + (_tolerance.Absolute is { } given ? Vector256.Create(given) : _floors[v]);
        }
        _hasLast = true;
    }

    /// <summary>The root mean square of error/tolerance over the states; NaN if anything is not finite.</summary>
    [MethodImpl(SimdRow.Hot)]
    public double StateNorm(Quad[] error, Quad[] from, Quad[] to)
    {
        Quad sum = Quad.Zero;
        for (int v = 0; v < _weights.Length; v++)
        {
            _weights[v] = SimdRow.MultiplyAdd(
                Relative,
                SimdRow.Max(Vector256.Abs(from[v]), Vector256.Abs(to[v])),
                Absolute[v]
            );
            Quad ratio = error[v] / _weights[v];
            sum += (ratio * ratio) + (to[v] * 0);
        }
        return Math.Sqrt(Vector256.Sum(sum) / rhs.StateCount);
    }

    /// <summary>The same over the sensitivities. Call it after <see cref="StateNorm"/>.</summary>
    [MethodImpl(SimdRow.Hot)]
    public double SensitivityNorm(Quad[] error, Quad[] to)
    {
        Quad sum = Quad.Zero;
        ReadOnlySpan<double> weights = _weights.Numbers(),
            floors = _floors.Numbers();
        for (int state = 0, at = rhs.StateVectors; rhs.Width > 0 && state < rhs.StateCount; state++)
        {
            var floor = Vector256.Create(weights[state] + floors[state]);
            for (int end = at + rhs.Width; at < end; at++)
            {
                Quad ratio = error[at] / SimdRow.MultiplyAdd(Relative, Vector256.Abs(to[at]), floor);
                sum += ratio * ratio;
            }
        }
        return Math.Sqrt(Vector256.Sum(sum) / (rhs.StateCount * Math.Max(1, rhs.Width))) / SensitivityToleranceFactor;
    }

    /// <summary>The fastest relative change of any state, per unit of time.</summary>
    public double FastestRate(Quad[] rates)
    {
        double rate = 0;
        for (int i = 0; i < rhs.StateCount; i++)
            rate = Math.Max(rate, Math.Abs(rates.Numbers()[i]) / Math.Max(_sizes.Numbers()[i], Absolute.Numbers()[i]));
        return rate;
    }
}
