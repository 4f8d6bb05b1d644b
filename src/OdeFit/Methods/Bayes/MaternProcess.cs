using System.Runtime.CompilerServices;
using OdeFit.Methods.GradientMatching;
using OdeFit.Numerics;

namespace OdeFit.Methods.Bayes;

/// <summary>From one time to the next, (x, x') becomes F·(x, x') plus noise with covariance Q, whose inverse is W.</summary>
internal readonly record struct Transition(double F11, double F12, double F21, double F22, double Q11, double Q12, double Q22)
{
    public double Determinant { get; } = (Q11 * Q22) - (Q12 * Q12);

    public double W11 { get; } = Q22 / ((Q11 * Q22) - (Q12 * Q12));

    public double W12 { get; } = -Q12 / ((Q11 * Q22) - (Q12 * Q12));

    public double W22 { get; } = Q11 / ((Q11 * Q22) - (Q12 * Q12));

    /// <summary>Over a gap; the first time of all comes after an infinite one.</summary>
    public static Transition Over(double gap, Shape shape)
    {
        double variance = Math.Exp(2 * shape.LogDeviation), rate = Math.Sqrt(3) * Math.Exp(-shape.LogLength);
        double a = Math.Min(rate * gap, 200), decay = Math.Exp(-a), square = decay * decay;

        // 1 − e^−2a (1 + 2a + 2a²) cancels for small a, where its series is used.
        double tail = a < 0.2 ? 0 : 1 - (square * (1 + (2 * a) + (2 * a * a)));
        for (double k = 3, term = square * 8 * a * a * a / 6; a < 0.2 && k < 16; term *= 2 * a / ++k)
            tail += term;
        return new Transition(
            decay * (1 + a), decay * a / rate, -decay * a * rate, decay * (1 - a),
            variance * tail, 2 * variance * rate * a * a * square, variance * rate * rate * (tail + (4 * a * square)));
    }
}

/// <summary>
/// A Gaussian process with the Matérn 3/2 kernel, and gradient matching's density for it: N(x | mean, C)·N(f | m, A + γI), where
/// m and A are the mean and covariance of x' given x. As (x, x') is a Markov process, that costs O(T) rather than O(T³).
/// </summary>
internal sealed class MaternProcess(double[] times, double mean)
{
    private readonly Transition[] _steps = new Transition[times.Length];

    // The LDLᵀ factors of the slopes' tridiagonal precision, given x and f.
    private readonly double[] _multipliers = new double[times.Length], _inversePivots = new double[times.Length];
    private readonly double[] _slopes = new double[times.Length];
    private double _normalizer;

    public Shape Shape { get; private set; }

    /// <summary>γ.</summary>
    public double Mismatch { get; private set; }

    /// <summary>½ log det of the covariance of all (x, x').</summary>
    public double LogRootDeterminant { get; private set; }

    /// <summary>The variance of a typical slope, given x and the other slopes.</summary>
    public double SlopeVariance => 1 / _steps.Skip(1).Average(step => 2 * step.W22);

    public double Mean => mean;

    /// <summary>What leads up to a time.</summary>
    public ref readonly Transition StepTo(int time) => ref _steps[time];

    [MethodImpl(SimdRow.Hot)]
    public void Set(Shape shape, double mismatch)
    {
        (Shape, Mismatch, LogRootDeterminant) = (shape, mismatch, 0);
        (double known, double logDeterminant, Transition last) = (double.NaN, 0, default);
        for (int i = 0; i < times.Length; i++)
        {
            double gap = i == 0 ? double.MaxValue : times[i] - times[i - 1];
            if (!(Math.Abs(gap - known) < 1e-9 * gap))
            {
                (known, last) = (gap, Transition.Over(gap, shape));
                logDeterminant = Math.Log(last.Determinant);
            }
            (_steps[i], LogRootDeterminant) = (last, LogRootDeterminant + (logDeterminant / 2));
        }
        FactorSlopes();
    }

    /// <summary>
    /// −log of the density, without 2π. Writes its gradients by x and by f if <paramref name="withGradients"/>; else they are
    /// scratch.
    /// </summary>
    [MethodImpl(SimdRow.Hot)]
    public double Energy(ReadOnlySpan<double> x, ReadOnlySpan<double> f, Span<double> byX, Span<double> byF, bool withGradients)
    {
        double energy = Quadratic(x, f, byX, byF), carried = 0;
        (double[] slopes, double[] multipliers, double[] inversePivots) = (_slopes, _multipliers, _inversePivots);
        for (int i = 0; i < slopes.Length; i++)
        {
            carried = byF[i] - (multipliers[i] * carried);
            energy -= carried * (slopes[i] = carried * inversePivots[i]) / 2;
        }
        if (!withGradients)
            return energy + _normalizer;

        // The gradients are those of the quadratic at the likeliest slopes.
        carried = 0;
        for (int i = slopes.Length - 1; i >= 0; i--)
        {
            double shift = slopes[i] - carried;
            (slopes[i], carried) = (f[i] - shift, multipliers[i] * shift);
        }
        Quadratic(x, slopes, byX, byF);
        return energy + _normalizer;
    }

    /// <summary>The exponent of the density of (x, x'), negated, and its gradients.</summary>
    [MethodImpl(SimdRow.Hot)]
    public double Quadratic(ReadOnlySpan<double> x, ReadOnlySpan<double> slopes, Span<double> byX, Span<double> bySlopes)
    {
        double sum = 0, laterX = 0, laterSlope = 0;
        for (int i = _steps.Length - 1; i >= 0; i--)
        {
            ref readonly Transition step = ref _steps[i];
            double fromX = i > 0 ? x[i - 1] - mean : 0, fromSlope = i > 0 ? slopes[i - 1] : 0;
            double offX = x[i] - mean - (step.F11 * fromX) - (step.F12 * fromSlope),
                offSlope = slopes[i] - (step.F21 * fromX) - (step.F22 * fromSlope);
            double pullX = (step.W11 * offX) + (step.W12 * offSlope), pullSlope = (step.W12 * offX) + (step.W22 * offSlope);
            sum += (offX * pullX) + (offSlope * pullSlope);
            byX[i] = pullX - laterX;
            bySlopes[i] = pullSlope - laterSlope;
            laterX = (step.F11 * pullX) + (step.F21 * pullSlope);
            laterSlope = (step.F12 * pullX) + (step.F22 * pullSlope);
        }
        return sum / 2;
    }

    [MethodImpl(SimdRow.Hot)]
    private void FactorSlopes()
    {
        double product = 1, logarithm = 0, beside = 0, inversePivot = 0, precision = 1 / Mismatch;
        for (int i = 0; i < _steps.Length; i++)
        {
            _multipliers[i] = beside * inversePivot;
            double pivot = precision + _steps[i].W22 - (beside * _multipliers[i]);
            if (i + 1 < _steps.Length)
            {
                ref readonly Transition next = ref _steps[i + 1];
                beside = -((next.W12 * next.F12) + (next.W22 * next.F22));
                pivot += (next.F12 * ((next.W11 * next.F12) + (next.W12 * next.F22))) - (next.F22 * beside);
            }
            _inversePivots[i] = inversePivot = 1 / pivot;
            product *= Mismatch * pivot;
            if (product > 1e200)
                (logarithm, product) = (logarithm + Math.Log(product), 1);
        }
        _normalizer = LogRootDeterminant + ((logarithm + Math.Log(product)) / 2);
    }
}
