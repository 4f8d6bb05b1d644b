using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using OdeFit.Numerics;

namespace OdeFit.Integration;

/// <summary>A step is accepted when each state's error is below Relative·|x| + its absolute tolerance.</summary>
/// <param name="Relative">The relative tolerance.</param>
/// <param name="Absolute">The same for every state; null for Relative·Floor·(the largest that state is known to get).</param>
/// <param name="Floor">The fraction of a state's size below which its relative accuracy no longer matters.</param>
internal sealed record Tolerance(double Relative, double? Absolute = null, double Floor = 1e-3);

/// <summary>Measures a step's error. Absolute tolerances follow each state's own size, so that units do not matter.</summary>
internal sealed class ErrorControl(Flow flow)
{
    // Sensitivities only need watching where the states sit still while they move, so they get a looser tolerance.
    private const double SensitivitySlack = 30;

    private readonly Quad[] _peaks = new Quad[flow.StateQuads];
    private readonly Quad[] _sizes = new Quad[flow.StateQuads];
    private readonly Quad[] _weights = new Quad[flow.StateQuads];
    private readonly Quad[] _travel = new Quad[flow.StateQuads];
    private readonly Quad[] _last = new Quad[flow.StateQuads];
    private bool _hasLast;
    private Tolerance _tolerance = new(1e-8);

    public double Relative { get; private set; }

    public Quad[] Absolute { get; } = new Quad[flow.StateQuads];

    /// <summary>The largest magnitude of each state since <see cref="Reset"/>.</summary>
    public ReadOnlySpan<double> Peaks => _peaks.Numbers()[..flow.StateCount];

    /// <summary>The distance that each state has moved, up and down, since <see cref="Reset"/>.</summary>
    public ReadOnlySpan<double> Travel => _travel.Numbers()[..flow.StateCount];

    public void Reset(Tolerance tolerance, ReadOnlySpan<double> expectedSizes)
    {
        (_tolerance, Relative) = (tolerance, tolerance.Relative);
        Array.Clear(_peaks);
        Array.Clear(_travel);
        _hasLast = false;
        Array.Fill(_sizes, Quad.One);
        expectedSizes.CopyTo(_sizes.Numbers());
    }

    [MethodImpl(Quads.Hot)]
    public void Follow(Quad[] states)
    {
        for (int v = 0; v < _peaks.Length; v++)
        {
            (_travel[v], _last[v]) = (_hasLast ? _travel[v] + Vector256.Abs(states[v] - _last[v]) : Quad.Zero, states[v]);
            _peaks[v] = Quads.Max(_peaks[v], Vector256.Abs(states[v]));
            _sizes[v] = Quads.Max(_sizes[v], _peaks[v]);
            Absolute[v] =
                Vector256.Create(1e-300)
                + (_tolerance.Absolute is { } given ? Vector256.Create(given) : _sizes[v] * (Relative * _tolerance.Floor));
        }
        _hasLast = true;
    }

    /// <summary>The root mean square of error/tolerance over the states; NaN if anything is not finite.</summary>
    [MethodImpl(Quads.Hot)]
    public double StateNorm(Quad[] error, Quad[] from, Quad[] to)
    {
        Quad sum = Quad.Zero;
        for (int v = 0; v < _weights.Length; v++)
        {
            _weights[v] = Quads.MultiplyAdd(
                Relative,
                Quads.Max(Vector256.Abs(from[v]), Vector256.Abs(to[v])),
                Absolute[v]
            );
            Quad ratio = error[v] / _weights[v];
            sum += (ratio * ratio) + (to[v] * 0);
        }
        return Math.Sqrt(Vector256.Sum(sum) / flow.StateCount);
    }

    /// <summary>The same over the sensitivities. Call it after <see cref="StateNorm"/>.</summary>
    [MethodImpl(Quads.Hot)]
    public double SensitivityNorm(Quad[] error, Quad[] to)
    {
        Quad sum = Quad.Zero;
        ReadOnlySpan<double> weights = _weights.Numbers(),
            sizes = _sizes.Numbers();
        for (int state = 0, at = flow.StateQuads; flow.Width > 0 && state < flow.StateCount; state++)
        {
            var floor = Vector256.Create(weights[state] + (Relative * _tolerance.Floor * sizes[state]));
            for (int end = at + flow.Width; at < end; at++)
            {
                Quad ratio = error[at] / Quads.MultiplyAdd(Relative, Vector256.Abs(to[at]), floor);
                sum += ratio * ratio;
            }
        }
        return Math.Sqrt(Vector256.Sum(sum) / (flow.StateCount * Math.Max(1, flow.Width))) / SensitivitySlack;
    }

    /// <summary>The fastest relative change of any state, per unit of time.</summary>
    public double Pace(Quad[] rates)
    {
        double pace = 0;
        for (int i = 0; i < flow.StateCount; i++)
            pace = Math.Max(pace, Math.Abs(rates.Numbers()[i]) / Math.Max(_sizes.Numbers()[i], Absolute.Numbers()[i]));
        return pace;
    }
}
