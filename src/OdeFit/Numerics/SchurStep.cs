using System.Runtime.CompilerServices;

namespace OdeFit.Numerics;

/// <summary>
/// The bounded step of equations in blocks. For a given step in the shared variables each block is a small problem of its own.
/// The sum of their minima is convex and piecewise quadratic in that step, and Newton's method minimises it: its curvature is
/// the Schur complement C − Σ BᵀA⁻¹B, over the own variables that no bound holds.
/// </summary>
internal sealed class SchurStep
{
    private const int MaxPasses = 20, MaxHalvings = 12;

    private readonly NormalEquations _equations;
    private readonly BlockPattern _pattern;
    private readonly double[] _lower, _upper, _step, _from, _column;
    private readonly BoxQuadratic _block, _border;
    private readonly bool[] _isFree;
    private bool _hasFreeSetChanged;

    public SchurStep(NormalEquations equations, double[] lower, double[] upper, double[] step)
    {
        (_equations, _pattern, _lower, _upper, _step) = (equations, equations.Pattern!, lower, upper, step);
        int largest = _pattern.Blocks.Max(block => block.Own.Length);
        (_block, _column, _isFree) = (new BoxQuadratic(largest), new double[largest], new bool[step.Length]);
        (_border, _from) = (new BoxQuadratic(_pattern.Shared.Length), new double[_pattern.Shared.Length]);
    }

    /// <inheritdoc cref="BoundedStep.Solve"/>
    public double Solve(double damping)
    {
        Array.Clear(_step);
        double value = Eliminate(damping);
        for (int pass = 0; pass < MaxPasses && !double.IsNaN(value); pass++)
        {
            foreach ((int a, int i) in _pattern.Shared.Index())
                (_from[a], _border.Lower[a], _border.Upper[a]) = (_step[i], _lower[i] - _step[i], _upper[i] - _step[i]);
            double change = _border.Minimize(_from.Length);
            if (double.IsNaN(change))
                return double.NaN;
            if (!(change < 1e-13 * value))
                break;
            double reached = MoveShared(1, damping);
            // Within one quadratic piece Newton's step is exact.
            bool isLast = !_hasFreeSetChanged;
            for (int halvings = 1; !isLast && reached >= value; halvings++)
            {
                isLast = halvings > MaxHalvings;
                reached = MoveShared(isLast ? 0 : Math.ScaleB(1, -halvings), damping);
            }
            value = reached;
            if (isLast)
                break;
        }
        for (int i = 0; i < _step.Length; i++)
            value -= Shift(i, damping) * _step[i] * _step[i] / 2;
        return -value;
    }

    private double Shift(int variable, double damping) => damping + (BoundedStep.Jitter * _equations[variable, variable]);

    private double MoveShared(double length, double damping)
    {
        foreach ((int a, int i) in _pattern.Shared.Index())
        {
            double move = length * _border.Step[a];
            _step[i] = move == _border.Lower[a] ? _lower[i] : move == _border.Upper[a] ? _upper[i] : _from[a] + move;
        }
        return Eliminate(damping);
    }

    /// <summary>
    /// Minimises over every block at the present shared step, and leaves the gradient and curvature of that minimum in the
    /// border's problem. Returns the damped model's value.
    /// </summary>
    [MethodImpl(SimdRow.Hot)]
    private double Eliminate(double damping)
    {
        (int[] shared, double value) = (_pattern.Shared, 0);
        for (int a = 0; a < shared.Length; a++)
        {
            Span<double> row = _border.Matrix.AsSpan(a * shared.Length, shared.Length);
            _equations.Entries.Slice(a * shared.Length, shared.Length).CopyTo(row);
            row[a] += Shift(shared[a], damping);
            double gradient = _equations.Gradient[shared[a]], slope = gradient;
            for (int b = 0; b < shared.Length; b++)
                slope += row[b] * _step[shared[b]];
            (_border.Gradient[a], value) = (slope, value + (_step[shared[a]] * (gradient + slope) / 2));
        }
        _hasFreeSetChanged = false;
        foreach (DiagonalBlock block in _pattern.Blocks)
            value += Eliminate(block, damping);
        return value;
    }

    [MethodImpl(SimdRow.Hot)]
    private double Eliminate(DiagonalBlock block, double damping)
    {
        (int[] own, int[] links, int n, int width) = (block.Own, block.Links, block.Own.Length, block.Width);
        ReadOnlySpan<double> rows = _equations.Entries.Slice(_pattern.RowStart(own[0]), n * width);
        for (int a = 0; a < n; a++)
        {
            rows.Slice(a * width, n).CopyTo(_block.Matrix.AsSpan(a * n));
            _block.Matrix[(a * n) + a] += damping + (BoundedStep.Jitter * rows[(a * width) + a]);
            double slope = _equations.Gradient[own[a]];
            for (int link = 0; link < links.Length; link++)
                slope += rows[(a * width) + n + link] * _step[_pattern.Shared[links[link]]];
            (_block.Gradient[a], _block.Lower[a], _block.Upper[a]) = (slope, _lower[own[a]], _upper[own[a]]);
        }
        double value = _block.Minimize(n);
        if (double.IsNaN(value))
            return value;
        ReadOnlySpan<int> free = _block.Free;
        for (int a = 0; a < n; a++)
        {
            bool isFree = free.Length == n || free.Contains(a);
            _hasFreeSetChanged |= isFree != _isFree[own[a]] || (!isFree && _step[own[a]] != _block.Step[a]);
            (_step[own[a]], _isFree[own[a]]) = (_block.Step[a], isFree);
        }
        for (int link = 0; link < links.Length; link++)
        {
            for (int a = 0; a < n; a++)
                _border.Gradient[links[link]] += rows[(a * width) + n + link] * _block.Step[a];
            for (int a = 0; a < free.Length; a++)
                _column[a] = rows[(free[a] * width) + n + link];
            _block.SolveFree(_column);
            for (int other = 0; other < links.Length; other++)
            {
                double sum = 0;
                for (int a = 0; a < free.Length; a++)
                    sum += rows[(free[a] * width) + n + other] * _column[a];
                _border.Matrix[(links[link] * _from.Length) + links[other]] -= sum;
            }
        }
        return value;
    }
}
