using System.Runtime.CompilerServices;

namespace OdeFit.Numerics;

/// <summary>
/// Minimises gᵀs + ½sᵀMs within lower ≤ s ≤ upper by the primal active-set method, from s = 0. The caller fills the buffers,
/// which serve one small problem after another.
/// </summary>
internal sealed class BoxQuadratic(int capacity)
{
    private readonly double[] _factor = new double[capacity * capacity], _direction = new double[capacity];
    private readonly int[] _free = new int[capacity];
    private int _count;

    /// <summary>In full, by rows as long as the problem's size.</summary>
    public double[] Matrix { get; } = new double[capacity * capacity];

    public double[] Gradient { get; } = new double[capacity];

    public double[] Lower { get; } = new double[capacity];

    public double[] Upper { get; } = new double[capacity];

    public double[] Step { get; } = new double[capacity];

    /// <summary>The variables that no bound holds at the minimum.</summary>
    public ReadOnlySpan<int> Free => _free.AsSpan(0, _count);

    /// <summary>Sets <see cref="Step"/> and returns the value there; NaN if M is not positive definite.</summary>
    [MethodImpl(SimdRow.Hot)]
    public double Minimize(int n)
    {
        _count = 0;
        for (int i = 0; i < n; i++)
        {
            Step[i] = 0;
            if (CanDescend(i, Gradient[i]))
                _free[_count++] = i;
        }
        // Each pass costs a factorisation, and stopping early still leaves a step downhill.
        for (int passes = Math.Max(8, 2000 / Math.Max(n, 20)); ; passes--)
        {
            for (int a = 0; a < _count; a++)
            {
                for (int b = 0; b <= a; b++)
                    _factor[(a * _count) + b] = Matrix[(_free[a] * n) + _free[b]];
                _direction[a] = -Slope(_free[a], n);
            }
            if (!Cholesky.Factor(_factor, _count))
                return double.NaN;
            SolveFree(_direction);
            if (passes == 0 || !(Advance() || Release(n)))
                break;
        }
        double value = 0;
        for (int i = 0; i < n; i++)
            value += Step[i] * (Gradient[i] + Slope(i, n)) / 2;
        return value;
    }

    /// <summary>Replaces b, which is over the <see cref="Free"/> variables, by M⁻¹b for their part of M.</summary>
    public void SolveFree(Span<double> b) => Cholesky.Solve(_factor, _count, b[.._count]);

    private double Slope(int i, int n) => Gradient[i] + Dense.Dot(Matrix.AsSpan(i * n, n), Step);

    private bool CanDescend(int i, double slope) =>
        slope > 0 ? Lower[i] < Step[i] : slope < 0 ? Upper[i] > Step[i] : Lower[i] < Upper[i];

    /// <summary>Moves along the direction as far as the bounds allow. True if one stopped it, and so holds a variable.</summary>
    [MethodImpl(SimdRow.Hot)]
    private bool Advance()
    {
        (double length, int blocked) = (1, -1);
        for (int a = 0; a < _count; a++)
        {
            double room = (_direction[a] > 0 ? Upper[_free[a]] : Lower[_free[a]]) - Step[_free[a]];
            if (_direction[a] != 0 && room / _direction[a] < length)
                (length, blocked) = (Math.Max(0, room / _direction[a]), a);
        }
        for (int a = 0; a < _count; a++)
            Step[_free[a]] += length * _direction[a];
        if (blocked < 0)
            return false;
        Step[_free[blocked]] = _direction[blocked] > 0 ? Upper[_free[blocked]] : Lower[_free[blocked]];
        _free[blocked] = _free[--_count];
        return true;
    }

    /// <summary>Frees the variable that would gain most by leaving its bound. False if none would gain beyond rounding.</summary>
    [MethodImpl(SimdRow.Hot)]
    private bool Release(int n)
    {
        (double most, int best) = (0, -1);
        for (int i = 0; i < n && _count < n; i++)
        {
            double slope = Slope(i, n), gain = slope * slope / Matrix[(i * n) + i];
            if (gain > most && Math.Abs(slope) > 1e-10 * Math.Abs(Gradient[i]) && CanDescend(i, slope) && !Free.Contains(i))
                (most, best) = (gain, i);
        }
        if (best >= 0)
            _free[_count++] = best;
        return best >= 0;
    }
}
