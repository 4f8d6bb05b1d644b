using OdeFit.Numerics;

namespace OdeFit.Methods.Bayes;

/// <summary>
/// One chain: walkers on a ladder of temperatures, which trade places. Only the coldest samples the posterior itself.
/// </summary>
internal sealed class TemperatureLadder<TWalker>
    where TWalker : Walker
{
    // Tens of directions are set by the data, so neighbouring temperatures must be this close for trades to be accepted.
    private const double LadderRatio = 0.7;

    private readonly TWalker[] _walkers;
    private readonly Hamiltonian[] _rungs;
    private readonly RandomStream _random;
    private readonly int _warmUp;

    public TemperatureLadder(Func<TWalker> atMode, int temperatures, int warmUp, RandomStream random)
    {
        (_walkers, _warmUp, _random) = ([.. Enumerable.Range(0, temperatures).Select(_ => atMode())], warmUp, random);
        _rungs =
            [.. _walkers.Select((walker, rung) => new Hamiltonian(walker.Position.Length, Math.Pow(LadderRatio, rung), random))];
    }

    public TWalker Coldest => _walkers[0];

    public int Sweeps { get; private set; }

    /// <summary>False if the posterior cannot be evaluated at the walkers' positions.</summary>
    public bool Begin() => _rungs.Zip(_walkers).All(each => each.First.Begin(each.Second));

    public void Sweep()
    {
        bool isTuning = ++Sweeps <= _warmUp;
        for (int rung = 0; rung < _rungs.Length; rung++)
        {
            _rungs[rung].Move(_walkers[rung], isTuning);
            if (Sweeps == _warmUp / 10 || Sweeps == _warmUp / 4 || Sweeps == 3 * _warmUp / 5)
                _rungs[rung].Retune(_walkers[rung]);
        }
        for (int cold = Sweeps % 2, hot = cold + 1; hot < _rungs.Length; cold += 2, hot += 2)
        {
            if (Math.Log(_random.Uniform()) < (_rungs[cold].InverseTemperature - _rungs[hot].InverseTemperature)
                * (_walkers[cold].DataEnergy - _walkers[hot].DataEnergy))
                (_walkers[cold], _walkers[hot]) = (_walkers[hot], _walkers[cold]);
        }
    }
}
