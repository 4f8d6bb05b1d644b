namespace OdeFit.Contracts;

/// <summary>How a posterior was sampled. The arrays have a value for each draw.</summary>
/// <param name="Seed">The options'.</param>
/// <param name="Gradients">How many all chains took, with their warm-up.</param>
/// <param name="Tolerance">The integrator's least relative tolerance in any chain.</param>
/// <param name="LogDensities">Of the unbounded coordinates, up to a constant.</param>
/// <param name="Depths">Of the trees.</param>
/// <param name="Divergent">1 or 0.</param>
internal sealed record SamplerRun(
    int Seed, long Gradients, double Tolerance, double[] LogDensities, double[] Depths, double[] Divergent);
