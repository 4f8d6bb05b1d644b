using System.Runtime.CompilerServices;
using OdeFit.Numerics;

namespace OdeFit.Methods.Ekf;

/// <summary>
/// A Kalman filter over constants followed by states. It keeps the lower Cholesky factor of the covariance and changes it only
/// by rotations, so the covariance cannot lose its symmetry or turn negative.
/// </summary>
internal sealed class RootFilter(int constants, int states)
{
    private readonly int _size = constants + states;
    private readonly double[] _moved = new double[states * (constants + states)], _spare = new double[constants + states];

    // By columns: column j is zero above its element j.
    private readonly double[] _root = new double[(constants + states) * (constants + states)];

    public double[] Mean { get; } = new double[constants + states];

    /// <summary>
    /// Starts afresh with independent constants. The states are known exactly until the first <see cref="Advance"/>.
    /// </summary>
    public void Reset(ReadOnlySpan<double> means, ReadOnlySpan<double> deviations)
    {
        Array.Clear(_root);
        Array.Clear(Mean);
        for (int i = 0; i < constants; i++)
            (Mean[i], Column(i)[i]) = (means[i], deviations[i]);
    }

    /// <summary>The states become a function of everything, with this Jacobian by rows, plus independent noise.</summary>
    [MethodImpl(SimdRow.Hot)]
    public void Advance(ReadOnlySpan<double> next, ReadOnlySpan<double> jacobian, ReadOnlySpan<double> deviations)
    {
        next.CopyTo(Mean.AsSpan(constants));
        for (int j = 0; j < _size; j++)
        {
            Span<double> column = Column(j), moved = _moved.AsSpan(j * states, states);
            for (int s = 0; s < states; s++)
                moved[s] = Dense.Dot(column[j..], jacobian.Slice((s * _size) + j, _size - j));
            if (j < constants)
            {
                moved.CopyTo(column[constants..]);
                continue;
            }
            column.Clear();
            column[j] = deviations[j - constants];
        }
        // The states' own block is now the noise's factor, and their moved columns are rotated into it.
        for (int j = constants; j < _size; j++)
        {
            Span<double> moved = _moved.AsSpan(j * states, states);
            for (int s = 0; s < states; s++)
            {
                Span<double> column = Column(constants + s)[(constants + s)..];
                Rotate(column[0], moved[s], column, moved[s..]);
            }
        }
    }

    /// <summary>Takes in one measurement. Writes the Kalman gain, and returns the variance of the innovation.</summary>
    [MethodImpl(SimdRow.Hot)]
    public double Observe(ReadOnlySpan<double> gradient, double innovation, double deviation, Span<double> gain)
    {
        gain.Clear();
        for (int j = _size - 1; j >= 0; j--)
        {
            Span<double> column = Column(j)[j..];
            deviation = Rotate(deviation, Dense.Dot(column, gradient[j..]), gain[j..], column);
        }
        for (int i = 0; i < _size; i++)
            Mean[i] += (gain[i] /= deviation) * innovation;
        return deviation * deviation;
    }

    /// <summary>One row of the covariance.</summary>
    [MethodImpl(SimdRow.Hot)]
    public void Covariances(int index, Span<double> row)
    {
        row.Clear();
        for (int j = 0; j <= index; j++)
        {
            ReadOnlySpan<double> column = Column(j);
            for (int i = j; i < column.Length; i++)
                row[i] += column[index] * column[i];
        }
    }

    /// <summary>Moves the mean to the likeliest point at which one constant has the given value.</summary>
    public void Project(int index, double value)
    {
        Covariances(index, _spare);
        double pull = _spare[index] > 0 ? (value - Mean[index]) / _spare[index] : 0;
        for (int i = 0; i < _size; i++)
            Mean[i] += pull * _spare[i];
        Mean[index] = value;
    }

    /// <summary>
    /// Applies to two columns the rotation that turns (kept, removed) into (length, 0), and returns that length.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Rotate(double kept, double removed, Span<double> first, Span<double> second)
    {
        double length = Math.Sqrt((kept * kept) + (removed * removed));
        if (removed == 0 || length == 0)
            return kept;
        double cos = kept / length, sin = removed / length;
        for (int i = 0; i < first.Length; i++)
            (first[i], second[i]) = ((cos * first[i]) + (sin * second[i]), (cos * second[i]) - (sin * first[i]));
        return length;
    }

    private Span<double> Column(int index) => _root.AsSpan(index * _size, _size);
}
