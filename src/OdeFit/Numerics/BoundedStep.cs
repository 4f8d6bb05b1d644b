using System.Runtime.CompilerServices;

namespace OdeFit.Numerics;

/// <summary>
/// Lowers gᵀs + ½sᵀ(H + λI)s within lower ≤ s ≤ upper: it heads for the free minimum, and each variable that meets
/// its bound on the way stays there. A variable whose two bounds are 0 does not move.
/// Equations in blocks go to a <see cref="SchurStep"/>.
/// </summary>
internal sealed class BoundedStep(NormalEquations equations, double[] lower, double[] upper)
{
    // Rounding in H is relative to its diagonal, and must not make a singular matrix indefinite.
    public const double Jitter = 1e-14;

    private readonly double[] _direction = new double[equations.Size];
    private readonly int[] _free = new int[equations.Size];
    private double[] _matrix = [];
    private SchurStep? _blocks;

    public double[] Step { get; } = new double[equations.Size];

    /// <summary>
    /// Sets <see cref="Step"/> and returns the decrease that the undamped model predicts; NaN if H + λI is not positive
    /// definite.
    /// </summary>
    [MethodImpl(SimdRow.Hot)]
    public double Solve(double damping)
    {
        if (equations.Pattern is not null)
            return (_blocks ??= new SchurStep(equations, lower, upper, Step)).Solve(damping);
        Array.Clear(Step);
        (int count, int n, double[] gradient) = (0, equations.Size, equations.Gradient);
        for (int i = 0; i < n; i++)
        {
            if (gradient[i] > 0 ? lower[i] < 0 : gradient[i] < 0 ? upper[i] > 0 : lower[i] < upper[i])
                _free[count++] = i;
        }
        SimdRow.Reserve(ref _matrix, count * count);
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
            gain -= Step[i] == 0 ? 0 : Step[i] * (gradient[i] + (equations.RowTimes(i, Step) / 2));
        return gain;
    }

    [MethodImpl(SimdRow.Hot)]
    private bool FindDirection(int count, double damping)
    {
        equations.CopyLowerTriangle(_free.AsSpan(0, count), _matrix);
        for (int a = 0; a < count; a++)
        {
            int i = _free[a];
            _matrix[(a * count) + a] += damping + (Jitter * equations[i, i]);
            _direction[a] = -(equations.Gradient[i] + equations.RowTimes(i, Step) + (damping * Step[i]));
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
            double room = (_direction[a] > 0 ? upper[_free[a]] : lower[_free[a]]) - Step[_free[a]];
            if (_direction[a] != 0 && room / _direction[a] < length)
                (length, blocked) = (Math.Max(0, room / _direction[a]), a);
        }
        for (int a = 0; a < count; a++)
            Step[_free[a]] += length * _direction[a];
        if (blocked >= 0)
            Step[_free[blocked]] = _direction[blocked] > 0 ? upper[_free[blocked]] : lower[_free[blocked]];
        return blocked;
    }
}
