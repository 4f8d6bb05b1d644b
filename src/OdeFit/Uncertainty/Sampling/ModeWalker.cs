using OdeFit.Numerics;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>
/// A chain's moves among several modes, each with a metric and a step of its own. The mode k is sampled too, with the
/// probability w(k|q) that follows from its nearness. Each move keeps posterior(q)·w(k|q), so the modes get their true shares.
/// </summary>
/// <param name="density">Its subjects' maps follow the mode.</param>
/// <param name="potential">That density's energy.</param>
/// <param name="nuts">Moves within a mode.</param>
/// <param name="modes">The modes.</param>
internal sealed class ModeWalker(PosteriorDensity density, Potential potential, Nuts nuts, Peak[] modes)
{
    private readonly Particle _other = new(modes[0].Position.Length);

    public Particle Particle { get; } = new(modes[0].Position.Length);

    public int Mode { get; private set; }

    public void MoveTo(int mode, double[] position)
    {
        (Mode, density.Subjects) = (mode, modes[mode].Subjects);
        Particle.MoveTo(position, potential);
    }

    public Transition Move(Metric[] metrics, double[] steps, RandomStream random)
    {
        if (modes.Length == 1)
            return nuts.Move(Particle, metrics[0], steps[0], random);
        Relabel(Shares(metrics, Particle), random);

        // NUTS is reversible for the posterior, so only w is left to accept or reject by.
        _other.CopyFrom(Particle);
        Transition transition = nuts.Move(_other, metrics[Mode], steps[Mode], random);
        if (random.Uniform() * Shares(metrics, Particle)[Mode] < Shares(metrics, _other)[Mode])
            Particle.CopyFrom(_other);

        Jump(metrics, random);
        return transition;
    }

    /// <summary>w(k|q).</summary>
    private static double[] Shares(Metric[] metrics, Particle at)
    {
        double[] logs = Array.ConvertAll(metrics, metric => metric.LogNearness(at.Position));
        double top = logs.Max(), total = logs.Sum(each => Math.Exp(each - top));
        return Array.ConvertAll(logs, each => Math.Exp(each - top) / total);
    }

    private void Relabel(double[] shares, RandomStream random)
    {
        int mode = 0;
        for (double left = random.Uniform() - shares[0]; left > 0 && mode + 1 < shares.Length; left -= shares[mode])
            mode++;
        if (mode != Mode && density.Subjects.Length > 0)
        {
            density.Rebase(Particle.Position, modes[mode].Subjects);
            MoveTo(mode, Particle.Position);
        }
        Mode = mode;
    }

    /// <summary>Proposes the place in another mode that has the same whitened position.</summary>
    private void Jump(Metric[] metrics, RandomStream random)
    {
        int to = (Mode + 1 + random.Next(modes.Length - 1)) % modes.Length;
        density.Subjects = modes[to].Subjects;
        _other.MoveTo(metrics[to].PositionOf(metrics[Mode].Whiten(Particle.Position)), potential);
        double LogHeight(Particle at, int mode) => Math.Log(Shares(metrics, at)[mode]) - at.Energy - metrics[mode].LogDeterminant;
        if (Math.Log(random.Uniform()) < LogHeight(_other, to) - LogHeight(Particle, Mode))
        {
            Particle.CopyFrom(_other);
            Mode = to;
        }
        density.Subjects = modes[Mode].Subjects;
    }
}
