using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static OdeFit.Numerics.SimdRow;

namespace OdeFit.Integration;

/// <summary>The explicit Runge-Kutta pair of orders 5 and 4 of Dormand and Prince (1980), with dense output of order 4.</summary>
internal sealed class DormandPrince(SensitivityRhs rhs, ErrorControl control) : Stepper(rhs, control)
{
    private const int StiffStepsInARow = 8;

    // A step beyond the shortest delay is tried about three times, so a shorter one is cut to the delay.
    private const double LeastOverlap = 3;
    private const int MaxOverlapRounds = 5;

    private Quad[] _y = [],
        _old = [],
        _trial = [],
        _k1 = [],
        _k2 = [],
        _k3 = [],
        _k4 = [],
        _k5 = [],
        _k6 = [],
        _k7 = [],
        _change = [];
    private double _lastStep;
    private bool _hasStepped;
    private bool _hasDenseTerm;
    private bool _isLimitedBySensitivities;
    private int _stiffSteps;

    public override Quad[] State => _y;

    public override double LastStep => _lastStep;

    /// <summary>Whether recent steps were held back by stability rather than by accuracy.</summary>
    public bool SeemsStiff => _stiffSteps >= StiffStepsInARow;

    public override void Start(double time, Quad[] augmented, double longest, bool isTried)
    {
        if (_y.Length != Rhs.Length)
            (_y, _old, _trial, _k1, _k2, _k3, _k4, _k5, _k6, _k7) = (
                New(),
                New(),
                New(),
                New(),
                New(),
                New(),
                New(),
                New(),
                New(),
                New()
            );
        augmented.AsSpan(0, Rhs.Length).CopyTo(_y);
        // A failed run may have left NaN in the lanes that pad the states.
        for (int v = Math.Max(0, Rhs.StateVectors - 1); v < Rhs.StateVectors; v++)
            _k1[v] = _k2[v] = _k3[v] = _k4[v] = _k5[v] = _k6[v] = _k7[v] = Quad.Zero;
        (Time, _hasStepped, _stiffSteps) = (time, false, isTried ? _stiffSteps : 0);
        Rhs.Evaluate(time, _y, _k1);
        StepSize = isTried ? longest : Math.Min(longest, Math.Pow(Control.Relative, 0.2) / Control.FastestRate(_k1));
        if (!(StepSize > 0))
            StepSize = longest;

        Quad[] New() => new Quad[Rhs.Length];
    }

    [MethodImpl(Hot)]
    public override bool Step(double limit)
    {
        if (_hasStepped)
            (_k1, _k7) = (_k7, _k1);
        _hasStepped = _hasDenseTerm = false;
        for (int rejections = 0; rejections < MaxRejections && !IsTooSmall(StepSize); rejections++)
        {
            bool isLast = 1.01 * StepSize >= limit - Time;
            double h = isLast ? limit - Time : StepSize;
            double delay = Rhs.Delays?.Shortest ?? double.PositiveInfinity;
            if (h > (1 + 1e-9) * delay && h < LeastOverlap * delay)
                (h, isLast) = (delay, false);
            double error = Attempt(h);
            if (h >= LeastOverlap * delay)
                error = RepeatOnOwnOutput(h, error);
            if (error <= 1)
            {
                NoteStiffness(h);
                double next = h * Math.Min(rejections > 0 ? 1 : 6, Resize(error));
                (_y, _old) = (_old, _y);
                (Time, _lastStep, _hasStepped) = (isLast ? limit : Time + h, h, true);
                StepSize = isLast && h < StepSize ? Math.Max(next, StepSize) : next;
                return true;
            }
            StepSize = h * (error < 1e6 ? Math.Max(0.1, Resize(error)) : 0.1);
            if (double.IsNaN(error) && Rhs.NegligibleBelowZero is null)
            {
                ClampSmallNegatives();
                Rhs.Evaluate(Time, _y, _k1);
            }
        }
        return false;
    }

    [MethodImpl(Hot)]
    public override void Interpolate(double time, Span<Quad> augmented)
    {
        double h = _lastStep,
            s = 1 - ((Time - time) / h),
            r = 1 - s;
        if (!_hasDenseTerm)
            ComputeDenseTerm();
        // Hermite's cubic through both ends, plus s²(1−s)² times the term that raises it to order 4.
        double toEnd = s * s * (3 - (2 * s)),
            startSlope = h * s * r * r,
            endSlope = -h * s * s * r,
            bump = h * s * s * r * r;
        (Quad[] y, Quad[] old, Quad[] k1, Quad[] k7, Quad[] dense) = (_y, _old, _k1, _k7, _k2);
        for (int i = 0; i < augmented.Length; i++)
        {
            Quad rise = MultiplyAdd(
                startSlope,
                k1[i],
                MultiplyAdd(endSlope, k7[i], MultiplyAdd(bump, dense[i], (y[i] - old[i]) * toEnd))
            );
            augmented[i] = old[i] + rise;
        }
    }

    public override void Polynomial(int vector, Span<Quad> coefficients)
    {
        (Quad from, Quad to) = _hasStepped ? (_old[vector], _y[vector]) : (_y[vector], _old[vector]);
        (Quad rise, Quad start, Quad end, Quad bump) =
            (to - from, _k1[vector] * _lastStep, _k7[vector] * _lastStep, DenseTerm(vector) * _lastStep);
        (coefficients[0], coefficients[1], coefficients[4], coefficients[5]) = (from, start, bump, Quad.Zero);
        coefficients[2] = (rise * 3) - (start * 2) - end + bump;
        coefficients[3] = start + end - ((rise + bump) * 2);
    }

    private static double Resize(double error) => 0.9 * Growth(error, 5);

    /// <summary>
    /// A step longer than a delay reads its own future, which the first attempt extrapolated from the last step. The error
    /// estimate cannot see that, so the step is repeated on its own dense output until it stops changing.
    /// </summary>
    private double RepeatOnOwnOutput(double h, double error)
    {
        const double Converged = 0.1, Halving = 20;
        double change = double.PositiveInfinity;
        if (_change.Length != _y.Length)
            _change = new Quad[_y.Length];
        _lastStep = h;
        for (int round = 0; round < MaxOverlapRounds && change > Converged && double.IsFinite(error); round++)
        {
            Rhs.Delays!.Propose(this, h);
            _old.CopyTo(_change, 0);
            error = Attempt(h);
            AddScaled(-1, _old, _change);
            change = Math.Max(Control.StateNorm(_change, _y, _old), Control.SensitivityNorm(_change, _old));
        }
        Rhs.Delays!.Withdraw();
        return change <= Converged ? error : Math.Max(error, Halving);
    }

    /// <summary>Leaves the new state in <c>_old</c> and the sixth stage's in <c>_trial</c>.</summary>
    [MethodImpl(Hot)]
    private double Attempt(double h)
    {
        (Quad[] y, Quad[] u, Quad[] next, double t) = (_y, _trial, _old, Time);
        (Quad[] k1, Quad[] k2, Quad[] k3, Quad[] k4, Quad[] k5, Quad[] k6, Quad[] k7) = (_k1, _k2, _k3, _k4, _k5, _k6, _k7);
        for (int i = 0; i < y.Length; i++)
            u[i] = MultiplyAdd(h / 5, k1[i], y[i]);
        Rhs.Evaluate(t + (h / 5), u, k2);
        for (int i = 0; i < y.Length; i++)
            u[i] = MultiplyAdd(h * (9.0 / 40), k2[i], MultiplyAdd(h * (3.0 / 40), k1[i], y[i]));
        Rhs.Evaluate(t + (h * 0.3), u, k3);
        for (int i = 0; i < y.Length; i++)
            u[i] = MultiplyAdd(
                h * (32.0 / 9),
                k3[i],
                MultiplyAdd(h * (-56.0 / 15), k2[i], MultiplyAdd(h * (44.0 / 45), k1[i], y[i]))
            );
        Rhs.Evaluate(t + (h * 0.8), u, k4);
        for (int i = 0; i < y.Length; i++)
        {
            Quad sum = MultiplyAdd(h * (-25360.0 / 2187), k2[i], MultiplyAdd(h * (19372.0 / 6561), k1[i], y[i]));
            u[i] = MultiplyAdd(h * (-212.0 / 729), k4[i], MultiplyAdd(h * (64448.0 / 6561), k3[i], sum));
        }
        Rhs.Evaluate(t + (h * (8.0 / 9)), u, k5);
        for (int i = 0; i < y.Length; i++)
        {
            Quad sum = MultiplyAdd(
                h * (46732.0 / 5247),
                k3[i],
                MultiplyAdd(h * (-355.0 / 33), k2[i], MultiplyAdd(h * (9017.0 / 3168), k1[i], y[i]))
            );
            u[i] = MultiplyAdd(h * (-5103.0 / 18656), k5[i], MultiplyAdd(h * (49.0 / 176), k4[i], sum));
        }
        Rhs.Evaluate(t + h, u, k6);
        for (int i = 0; i < y.Length; i++)
        {
            Quad sum = MultiplyAdd(125.0 / 192, k4[i], MultiplyAdd(500.0 / 1113, k3[i], k1[i] * (35.0 / 384)));
            next[i] = MultiplyAdd(h, MultiplyAdd(11.0 / 84, k6[i], MultiplyAdd(-2187.0 / 6784, k5[i], sum)), y[i]);
        }
        Rhs.Evaluate(t + h, next, k7);

        // The second stage has no weight in what follows, so its array takes the error estimate.
        for (int i = 0; i < y.Length; i++)
        {
            Quad sum = MultiplyAdd(71.0 / 1920, k4[i], MultiplyAdd(-71.0 / 16695, k3[i], k1[i] * (71.0 / 57600)));
            k2[i] = MultiplyAdd(-1.0 / 40, k7[i], MultiplyAdd(22.0 / 525, k6[i], MultiplyAdd(-17253.0 / 339200, k5[i], sum))) * h;
        }
        (double states, double sensitivities) = (Control.StateNorm(k2, y, next), Control.SensitivityNorm(k2, next));
        _isLimitedBySensitivities = sensitivities > states;
        return Math.Max(states, sensitivities);
    }

    /// <summary>
    /// The last two stages are at one time, so their difference estimates the fastest rate λ. The method is unstable
    /// beyond hλ = 3.3, and at a tight tolerance a mode that is being followed accurately has hλ well below 1.
    /// </summary>
    [MethodImpl(Hot)]
    private void NoteStiffness(double h)
    {
        Quad rates = Quad.Zero,
            states = Quad.Zero;
        for (int v = 0; v < Rhs.StateVectors; v++)
        {
            Quad inverse = Quad.One / MultiplyAdd(Control.Relative, Vector256.Abs(_old[v]), Control.Absolute[v]);
            Quad rate = (_k7[v] - _k6[v]) * inverse * h,
                state = (_old[v] - _trial[v]) * inverse;
            (rates, states) = (rates + (rate * rate), states + (state * state));
        }
        double threshold = Control.Relative > 1e-5 ? 2.5 : 1.2;
        bool isHeldBack = Vector256.Sum(rates) > threshold * threshold * Vector256.Sum(states) || Vector256.Sum(states) == 0
            || (_isLimitedBySensitivities && h * FastestSensitivityRate() > threshold);
        _stiffSteps = isHeldBack ? Math.Min(_stiffSteps + 1, StiffStepsInARow) : Math.Max(0, _stiffSteps - 1);
    }

    /// <summary>The same estimate of λ. A fast mode that is at rest in the states may still move in their derivatives.</summary>
    private double FastestSensitivityRate()
    {
        for (int i = Rhs.StateVectors; i < _y.Length; i++)
            (_k2[i], _trial[i]) = (_k7[i] - _k6[i], _old[i] - _trial[i]);
        return Control.SensitivityNorm(_k2, _old) / Control.SensitivityNorm(_trial, _old);
    }

    [MethodImpl(Hot)]
    private void ComputeDenseTerm()
    {
        for (int i = 0; i < _y.Length; i++)
            _k2[i] = DenseTerm(i);
        _hasDenseTerm = true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Quad DenseTerm(int i)
    {
        Quad sum = MultiplyAdd(87487479700.0 / 32700410799, _k3[i], _k1[i] * (-12715105075.0 / 11282082432));
        sum = MultiplyAdd(701980252875.0 / 199316789632, _k5[i], MultiplyAdd(-10690763975.0 / 1880347072, _k4[i], sum));
        return MultiplyAdd(69997945.0 / 29380423, _k7[i], MultiplyAdd(-1453857185.0 / 822651844, _k6[i], sum));
    }
}
