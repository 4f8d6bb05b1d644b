namespace OdeFit.Numerics;

/// <summary>
/// SplitMix64. Each (seed, stream) pair is a sequence of its own, so that a start or a sample draws the same numbers
/// on whichever thread or machine it runs, and in every version of .NET.
/// </summary>
internal sealed class RandomStream(long seed, long stream = 0)
{
    private const ulong Increment = 0x9E3779B97F4A7C15;

    private ulong _state = Mix(Mix((ulong)seed + Increment) + (ulong)stream);

    /// <summary>Uniform on (0, 1), ends excluded.</summary>
    public double Uniform() => ((Mix(_state += Increment) >> 12) + 0.5) / (1L << 52);

    public double Uniform(double from, double to) => from + ((to - from) * Uniform());

    /// <summary>Uniform on 0 to <paramref name="count"/> − 1.</summary>
    public int Next(int count) => (int)(Uniform() * count);

    public double Normal() => Math.Sqrt(-2 * Math.Log(Uniform())) * Math.Cos(2 * Math.PI * Uniform());

    /// <summary>With density e^−|x| / 2, and so variance 2.</summary>
    public double Laplace() => Math.Log(Uniform() / Uniform());

    private static ulong Mix(ulong z)
    {
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
        return z ^ (z >> 31);
    }
}
