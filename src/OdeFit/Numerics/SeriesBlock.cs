using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace OdeFit.Numerics;

/// <summary>
/// Rows of equal length, each contiguous and aligned to 64 bytes. Eight or more zeros lie before and after each row,
/// so vector loops need no remainder and may read a few places past either end.
/// </summary>
internal sealed class SeriesBlock
{
    public const int Lanes = 8;

    private readonly double[] _storage;
    private readonly int _origin;

    public SeriesBlock(int rows, int length)
    {
        (Rows, Length, Padded) = (rows, length, (length + Lanes - 1) / Lanes * Lanes);
        Stride = Padded + Lanes;
        _storage = GC.AllocateArray<double>(checked((rows * Stride) + (2 * Lanes)), pinned: true);
        int misalignment = (int)(Marshal.UnsafeAddrOfPinnedArrayElement(_storage, 0) / sizeof(double) % Lanes);
        _origin = Lanes + ((Lanes - misalignment) % Lanes);
    }

    public int Rows { get; }

    public int Length { get; }

    /// <summary>The length rounded up to whole vectors.</summary>
    public int Padded { get; }

    public int Stride { get; }

    public Span<double> this[int row]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => _storage.AsSpan(_origin + (row * Stride), Length);
    }

    /// <summary>The first <paramref name="rows"/> rows and their padding as one run of whole vectors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Flat(int rows) => _storage.AsSpan(_origin, rows * Stride);

    /// <summary>One row as whole vectors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Whole(int row) => _storage.AsSpan(_origin + (row * Stride), Padded);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref double Start(int row) => ref _storage[_origin + (row * Stride)];

    /// <summary>Fills the first rows from those of a longer block, beginning at its place <paramref name="from"/>.</summary>
    public void Load(SeriesBlock whole, int from, int rows)
    {
        for (int row = 0; row < rows; row++)
            whole[row].Slice(from, Length).CopyTo(this[row]);
    }

    public void ClearPadding(int rows)
    {
        for (int row = 0; row < rows; row++)
            _storage.AsSpan(_origin + (row * Stride) + Length, Padded - Length).Clear();
    }
}
