using OdeFit.Numerics;

namespace OdeFit.Integration.Steady;

/// <summary>All that decides a pre-equilibration. Only PEtab has one, and there no input drives the rates.</summary>
/// <param name="Numbers">The start, the states' sizes, and each parameter that acts with its unknown and its scale.</param>
/// <param name="Tolerance">The integrator's.</param>
/// <param name="Sensitivity">By the unknowns that act in that period alone, in an order that no experiment changes.</param>
internal sealed record EquilibriumKey(double[] Numbers, Tolerance Tolerance, Sensitivity? Sensitivity);

/// <summary>Where a pre-equilibration ended, with what the integrator had learnt on the way.</summary>
/// <param name="Key">What it was run with.</param>
/// <param name="State">The augmented state, with the key's columns.</param>
/// <param name="Control">From <see cref="ErrorControl.Save"/>.</param>
/// <param name="Switches">From <see cref="Discontinuities.Save"/>.</param>
internal sealed record Equilibrium(EquilibriumKey Key, Quad[] State, Quad[][] Control, SwitchState Switches)
{
    public bool IsStiff { get; init; }

    public long Steps { get; init; }

    public long Work { get; init; }

    /// <summary>Fills a cleared augmented state that has an experiment's own columns.</summary>
    public void CopyTo(Quad[] state, SensitivityRhs rhs, Sensitivity? sensitivity)
    {
        State.AsSpan(0, rhs.StateVectors).CopyTo(state);
        int[] unknowns = Key.Sensitivity?.Columns.Unknowns ?? [];
        int width = SimdRow.VectorsFor(unknowns.Length);
        for (int from = 0; from < unknowns.Length; from++)
        {
            int to = Array.IndexOf(sensitivity!.Columns.Unknowns, unknowns[from]);
            for (int row = 0; row < rhs.StateCount; row++)
                rhs.Row(state, row).Numbers()[to] = State.AsSpan(rhs.StateVectors + (row * width), width).Numbers()[from];
        }
    }
}

/// <summary>The last few equilibria that one simulator found. A hundred experiments may all begin from one.</summary>
internal sealed class EquilibriumCache(CompiledSystem system)
{
    private const int Capacity = 16;

    private readonly int[] _acting = [.. system.DynamicParameters.Union(system.InitialParameters)];
    private readonly Queue<Equilibrium> _known = new();

    public EquilibriumKey KeyOf(
        Protocol protocol, ReadOnlySpan<double> unknowns, Sensitivity? sensitivity, Tolerance tolerance, double[] sizes)
    {
        (List<double> numbers, List<int> columns) = ([protocol.Start, .. sizes], []);
        ReadOnlySpan<int> wanted = sensitivity is null ? [] : sensitivity.Columns.Unknowns.AsSpan(0, sensitivity.StateColumns);
        foreach (int parameter in _acting)
        {
            Binding binding = protocol.Equilibration!.Parameters[parameter];
            bool isWanted = wanted.Contains(binding.Unknown);
            numbers.AddRange(
                binding.In(unknowns), isWanted ? binding.Unknown : -1, isWanted ? sensitivity!.Scales[binding.Unknown] : 0);
            if (isWanted && !columns.Contains(binding.Unknown))
                columns.Add(binding.Unknown);
        }
        return new EquilibriumKey([.. numbers], tolerance,
            columns.Count == 0 ? null : new(new Columns([.. columns], columns.Count, columns.Count), sensitivity!.Scales));
    }

    public Equilibrium? Find(EquilibriumKey key) => _known.FirstOrDefault(
        each => each.Key.Numbers.AsSpan().SequenceEqual(key.Numbers) && each.Key.Tolerance == key.Tolerance);

    public void Add(Equilibrium equilibrium)
    {
        if (_known.Count == Capacity)
            _known.Dequeue();
        _known.Enqueue(equilibrium);
    }
}
