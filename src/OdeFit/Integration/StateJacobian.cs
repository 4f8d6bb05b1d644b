using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using OdeFit.Numerics;
using Entry = OdeFit.Numerics.SparsePattern.Entry;
using Wide = System.Runtime.Intrinsics.Vector512<double>;

namespace OdeFit.Integration;

/// <summary>The sparse matrix ∂f/∂x, whose numbers lie among the outputs of the rates' kernel.</summary>
internal sealed class StateJacobian(Formulas rates)
{
    // From this many vectors in a row on, 512-bit vectors pay.
    private const int LongRow = 4;

    private readonly SparsePattern _pattern = rates.StatePattern;

    /// <summary>Where the kernel writes f and all its partials.</summary>
    public double[] Values { get; } = new double[rates.Count + rates.Partials.Length];

    /// <summary>The number of entries that may differ from zero.</summary>
    public int Count => _pattern.Count;

    private int Size => _pattern.Size;

    /// <summary>product = (∂f/∂x)·rows, where each state has a row of <paramref name="width"/> vectors.</summary>
    [MethodImpl(SimdRow.Hot)]
    public void Multiply(ReadOnlySpan<Quad> rows, int width, Span<Quad> product)
    {
        if (rows.Length < Size * width || product.Length < Size * width)
            throw new ArgumentException("The rows do not fit the system.");
        ref Quad source = ref MemoryMarshal.GetReference(rows),
            target = ref MemoryMarshal.GetReference(product);
        double[] values = Values;
        if (width == 1)
        {
            MultiplyNarrow(ref source, ref target);
            return;
        }
        int done = width < LongRow ? 0 : MultiplyWide(ref source, width, ref target);
        for (int state = 0; state < Size; state++, target = ref Unsafe.Add(ref target, width))
        {
            ReadOnlySpan<Entry> entries = _pattern.Row(state);
            int v = done;
            for (; v + 2 <= width; v += 2)
            {
                Quad first = Quad.Zero, second = Quad.Zero;
                foreach (Entry entry in entries)
                {
                    ref Quad from = ref Unsafe.Add(ref source, (entry.Column * width) + v);
                    first = SimdRow.MultiplyAdd(values[entry.Value], from, first);
                    second = SimdRow.MultiplyAdd(values[entry.Value], Unsafe.Add(ref from, 1), second);
                }
                (Unsafe.Add(ref target, v), Unsafe.Add(ref target, v + 1)) = (first, second);
            }
            if (v == width)
                continue;
            Quad last = Quad.Zero;
            foreach (Entry entry in entries)
                last = SimdRow.MultiplyAdd(values[entry.Value], Unsafe.Add(ref source, (entry.Column * width) + v), last);
            Unsafe.Add(ref target, v) = last;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void MultiplyNarrow(ref Quad source, ref Quad target)
    {
        ref double values = ref MemoryMarshal.GetArrayDataReference(Values);
        ReadOnlySpan<int> ends = _pattern.RowEnds;
        ref Entry entries = ref MemoryMarshal.GetReference(_pattern.Entries);
        nint at = 0;
        for (int state = 0; state < ends.Length; state++)
        {
            Quad sum = Quad.Zero;
            for (nint end = ends[state]; at < end; at++)
            {
                ref Entry entry = ref Unsafe.Add(ref entries, at);
                sum = SimdRow.MultiplyAdd(Unsafe.Add(ref values, entry.Value), Unsafe.Add(ref source, entry.Column), sum);
            }
            Unsafe.Add(ref target, state) = sum;
        }
    }

    /// <summary>
    /// Does as many whole fours of vectors in each row as the processor can, and returns how many vectors that is.
    /// </summary>
    [MethodImpl(SimdRow.HotWide)]
    private int MultiplyWide(ref Quad source, int width, ref Quad target)
    {
        if (!Vector512.IsHardwareAccelerated)
            return 0;
        double[] values = Values;
        int done = width - (width % 4);
        for (int state = 0; state < Size; state++, target = ref Unsafe.Add(ref target, width))
        {
            ReadOnlySpan<Entry> entries = _pattern.Row(state);
            for (int v = 0; v < done; v += 4)
            {
                Wide first = Wide.Zero, second = Wide.Zero;
                foreach (Entry entry in entries)
                {
                    ref Wide from = ref Unsafe.As<Quad, Wide>(ref Unsafe.Add(ref source, (entry.Column * width) + v));
                    var factor = Vector512.Create(values[entry.Value]);
                    first = Vector512.MultiplyAddEstimate(factor, from, first);
                    second = Vector512.MultiplyAddEstimate(factor, Unsafe.Add(ref from, 1), second);
                }
                ref Wide to = ref Unsafe.As<Quad, Wide>(ref Unsafe.Add(ref target, v));
                (to, Unsafe.Add(ref to, 1)) = (first, second);
            }
        }
        return done;
    }
}
