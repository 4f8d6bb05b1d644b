using System.Runtime.CompilerServices;

namespace OdeFit.Numerics;

/// <summary>
/// Lowers gᵀs + ½sᵀ(H + λI)s within lower ≤ s ≤ upper: it heads for the free minimum, and each variable that meets
/// its bound on the way stays there. A variable whose two bounds are 0 does not move.
/// </summary>
internal sealed class BoundedStep(int n)
{
    // Rounding in H is relative to its diagonal, and must not make a singular matrix indefinite.
    private const double Jitter = 1e-14;

    private readonly double[] _matrix = new double[n * n];
    private readonly double[] _direction = new double[n];
    private readonly int[] _free = new int[n];

    public double[] Gradient { get; } = new double[n];

    /// <summary>H by rows, both triangles.</summary>
    public double[] Curvature { get; } = new double[n * n];

    public double[] Lower { get; } = new double[n];

    public double[] Upper { get; } = new double[n];

    public double[] Step { get; } = new double[n];

    public void Clear()
    {
        Array.Clear(Gradient);
        Array.Clear(Curvature);
    }

    /// <summary>
    /// Sets <see cref="Step"/> and returns the decrease that the undamped model predicts; NaN if H + λI is not positive
    /// definite.
    /// </summary>
    [MethodImpl(SimdRow.Hot)]
    public double Solve(double damping)
    {
        Array.Clear(Step);
        int count = 0;
        for (int i = 0; i < n; i++)
        {
            if (Gradient[i] > 0 ? Lower[i] < 0 : Gradient[i] < 0 ? Upper[i] > 0 : Lower[i] < Upper[i])
                _free[count++] = i;
        }
        // Each pass costs a factorisation, and stopping early still leaves a step downhill.
        for (int pass = 0; count > 0 && pass < Math.Max(4, 2000 / n); pass++)
        {
            if (!FindDirection(count, damping))
                return double.NaN;
            int blocked = Advance(count);
            if (blocked < 0)
                break;
            Array.Copy(_free, blocked + 1, _free, blocked, --count - blocked);
        }
        double gain = 0;
        for (int i = 0; i < n; i++)
            gain -= Step[i] == 0 ? 0 : Step[i] * (Gradient[i] + (Cholesky.Dot(Curvature.AsSpan(i * n, n), Step) / 2));
        return gain;
    }

    [MethodImpl(SimdRow.Hot)]
    private bool FindDirection(int count, double damping)
    {
        for (int a = 0; a < count; a++)
        {
            int i = _free[a];
            ReadOnlySpan<double> row = Curvature.AsSpan(i * n, n);
            for (int b = 0; b <= a; b++)
                _matrix[(a * count) + b] = row[_free[b]];
            _matrix[(a * count) + a] += damping + (Jitter * row[i]);
            _direction[a] = -(Gradient[i] + Cholesky.Dot(row, Step) + (damping * Step[i]));
        }
        if (!Cholesky.Factor(_matrix, count))
            return false;
        Cholesky.Solve(_matrix, count, _direction.AsSpan(0, count));
        return true;
    }

    /// <summary>Moves along the direction as far as the bounds allow. Returns the free variable that stopped it, or −1.</summary>
    private int Advance(int count)
    {
        (double length, int blocked) = (1, -1);
        for (int a = 0; a < count; a++)
        {
            double room = (_direction[a] > 0 ? Upper[_free[a]] : Lower[_free[a]]) - Step[_free[a]];
            if (_direction[a] != 0 && room / _direction[a] < length)
                (length, blocked) = (Math.Max(0, room / _direction[a]), a);
        }
        for (int a = 0; a < count; a++)
            Step[_free[a]] += length * _direction[a];
        if (blocked >= 0)
            Step[_free[blocked]] = _direction[blocked] > 0 ? Upper[_free[blocked]] : Lower[_free[blocked]];
        return blocked;
    }
}
