using OdeFit.Likelihood.Populations;
using OdeFit.Numerics;
using static OdeFit.Numerics.Square;

namespace OdeFit.Uncertainty.Sampling;

/// <summary>
/// Standardises one subject's effects φ = μ + Lu by a normal approximation to their posterior given all else. So there is no
/// funnel, whether the subject's data says much (where centred effects are best) or little (where non-centred ones are).
/// </summary>
/// <remarks>
/// At the anchor, the subject's cost is taken as ½φᵀJφ − (h − Bβ)ᵀφ, where β are its other coordinates. Then u has the precision
/// A = I + LᵀJL = CCᵀ, and u = C⁻ᵀ(v + z) with v = C⁻¹Lᵀ(h − Bβ − Jμ). The approximation decides only how fast the chains mix.
/// </remarks>
internal sealed class SubjectMap
{
    private readonly double[] _information, _pull, _anchor;
    private readonly double[][] _coupling;
    private readonly int[] _others;

    /// <param name="anchor">The subject's likelihood, differentiated by φ and then by the other coordinates.</param>
    /// <param name="others">Those coordinates.</param>
    /// <param name="position">Where they were.</param>
    public SubjectMap(Conditional anchor, int[] others, double[] position)
    {
        (int size, int all) = (anchor.Phi.Length, anchor.Gradient.Length);
        _information = Dense.Of(size, (a, b) => anchor.Information[(a * all) + b]);
        _pull = Sum(Times(_information, anchor.Phi), -1, anchor.Gradient[..size]);
        _coupling = [.. others.Select((_, b) => anchor.Information.AsSpan((size + b) * all, size).ToArray())];
        (_others, _anchor) = (others, Array.ConvertAll(others, place => position[place]));
    }

    /// <summary>The map under this μ and L, and the other coordinates of a position. Null if they are not finite.</summary>
    public Frame? At(double[] mean, double[] factor, double[] position)
    {
        double[] pull = Sum(_pull, -1, Times(_information, mean));
        for (int b = 0; b < _others.Length; b++)
            Dense.AddScaled(_anchor[b] - position[_others[b]], _coupling[b], pull);
        return Factor(IdentityPlus(factor, _information)) is { } root ? new Frame(this, factor, InverseOfLower(root), pull)
            : null;
    }

    /// <summary>The energy's derivatives through one subject.</summary>
    /// <param name="ByEffects">By z.</param>
    /// <param name="ByMean">By μ.</param>
    /// <param name="ByFactor">By the entries of L.</param>
    /// <param name="ByOthers">By the other coordinates.</param>
    internal sealed record Slopes(double[] ByEffects, double[] ByMean, double[] ByFactor, double[] ByOthers);

    /// <summary>The map at one position. <paramref name="inverse"/> is C⁻¹, and <paramref name="pull"/> is h − Bβ − Jμ.</summary>
    internal sealed class Frame(SubjectMap map, double[] factor, double[] inverse, double[] pull)
    {
        private readonly double[] _centre = Times(inverse, TransposedTimes(factor, pull));

        /// <summary>−log |∂u/∂z|.</summary>
        public double Cost => -Dense.LogDiagonal(inverse, pull.Length);

        /// <summary>u from z.</summary>
        public double[] Deviates(double[] effects) => TransposedTimes(inverse, Sum(_centre, 1, effects));

        /// <summary>z from u.</summary>
        public double[] Effects(double[] deviates) => Sum(TransposedTimes(InverseOfLower(inverse), deviates), -1, _centre);

        /// <summary>Carries the gradient of c(φ) + ½|u|² + log|C| back through the map, from that of c by φ and then β.</summary>
        public Slopes PullBack(double[] effects, double[] deviates, double[] gradient)
        {
            (int size, double[] byPhi, double[] whitened) =
                (effects.Length, gradient[..effects.Length], Sum(_centre, 1, effects));
            double[] byEffects = Times(inverse, Sum(deviates, 1, TransposedTimes(factor, byPhi)));
            double[] adjoint = TransposedTimes(inverse, byEffects), byPull = Times(factor, adjoint);

            // Cholesky's factor in reverse: ∂E/∂A = ½C⁻ᵀPC⁻¹, where P mirrors the lower triangle of Cᵀ·∂E/∂C.
            double[] mirrored = new double[size * size];
            for (int a = 0; a < size; a++)
            {
                for (int b = 0; b <= a; b++)
                    mirrored[(a * size) + b] = mirrored[(b * size) + a] =
                        (a == b ? 1 : 0) - (whitened[a] * byEffects[b]) - (byEffects[a] * _centre[b]);
            }
            double[] byFactor = Product(Product(map._information, factor), Sandwich(Transposed(inverse), mirrored));
            AddOuter(byFactor, 1, byPhi, deviates);
            AddOuter(byFactor, 1, pull, adjoint);

            double[] byOthers = gradient[size..];
            for (int b = 0; b < byOthers.Length; b++)
                byOthers[b] -= Dense.Dot(map._coupling[b], byPull);
            return new Slopes(byEffects, Sum(byPhi, -1, Times(map._information, byPull)), byFactor, byOthers);
        }
    }
}
