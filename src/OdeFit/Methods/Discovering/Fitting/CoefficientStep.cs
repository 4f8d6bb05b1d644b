using OdeFit.Models;
using OdeFit.Numerics;

namespace OdeFit.Methods.Discovering.Fitting;

/// <summary>Minimises a quadratic plus the ridge over a candidate's coefficients, while the other columns go to 0.</summary>
internal sealed class CoefficientStep(TermSpace space)
{
    // Levenberg's damping: of a known parameter's step as a share of its scale, and of any column against rounding.
    private const double KnownDamping = 0.01, RoundingDamping = 1e-12;

    // A known parameter may enter nonlinearly, so it moves by at most this factor at a time.
    private const double MaxFactor = 5;

    private BoxQuadratic _box = new(0);

    /// <summary>The step of the quadratic's columns, then 1, then zeros to a whole vector. Null if there is no minimum.</summary>
    /// <param name="quadratic">About the present coefficients.</param>
    /// <param name="coefficients">Those.</param>
    /// <param name="support">The terms to keep.</param>
    /// <param name="ridge">A factor on the prior precisions.</param>
    public Quad[]? Solve(Quadratic quadratic, double[] coefficients, Support support, double ridge)
    {
        (int[] columns, int size, double[] matrix) = (quadratic.Columns, quadratic.Size, quadratic.Matrix);
        var step = new Quad[SimdRow.VectorsFor(size)];
        Span<double> z = step.Numbers();
        int[] free = new int[space.Known.Count + support.Count];
        z[size - 1] = 1;
        for (int i = 0, count = 0; i < columns.Length; i++)
        {
            if (i < space.Known.Count || support.Has(columns[i]))
                free[count++] = i;
            else
                z[i] = -coefficients[columns[i]];
        }
        if (_box.Step.Length < free.Length)
            _box = new BoxQuadratic(free.Length + 8);
        for (int a = 0; a < free.Length; a++)
        {
            (int column, int row) = (columns[free[a]], free[a] * size);
            double precision = ridge * space.Ridges[column], gradient = precision * coefficients[column];
            for (int j = 0; j < size; j++)
                gradient += z[j] == 0 ? 0 : z[j] * matrix[row + j];
            for (int b = 0; b < free.Length; b++)
                _box.Matrix[(a * free.Length) + b] = matrix[row + free[b]];
            (_box.Gradient[a], _box.Lower[a], _box.Upper[a]) = (gradient, double.NegativeInfinity, double.PositiveInfinity);
            _box.Matrix[(a * free.Length) + a] += precision + (RoundingDamping * matrix[row + free[a]])
                + (a < space.Known.Count ? Limit(a, coefficients[a]) : 0);
        }
        if (!double.IsFinite(_box.Minimize(free.Length)))
            return null;
        for (int a = 0; a < free.Length; a++)
            z[free[a]] = _box.Step[a];
        return step;
    }

    /// <summary>Bounds the step of a known parameter, and returns its damping.</summary>
    private double Limit(int column, double value)
    {
        (Bounds bounds, double scale) = (space.Known.BoundsOf(column), space.Known.ScaleOf(column, value));
        double least = bounds.IsLogScale ? value / MaxFactor : value - (MaxFactor * scale);
        _box.Lower[column] = Math.Min(0, Math.Max(bounds.Lower, least) - value);
        _box.Upper[column] = Math.Max(0, Math.Min(bounds.Upper - value, MaxFactor * scale));
        return KnownDamping / (scale * scale);
    }
}
