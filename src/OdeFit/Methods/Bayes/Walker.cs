using OdeFit.Numerics;

namespace OdeFit.Methods.Bayes;

/// <summary>
/// One member of a population: its position in a posterior whose likelihood is raised to the inverse temperature β.
/// </summary>
/// <param name="position">The coordinates that move by Hamiltonian steps.</param>
/// <param name="lower">Their least values. A coordinate whose two bounds are equal is held.</param>
/// <param name="upper">Their greatest values.</param>
internal abstract class Walker(double[] position, double[] lower, double[] upper)
{
    public double[] Position => position;

    public double[] Lower => lower;

    public double[] Upper => upper;

    /// <summary>−log likelihood at its position.</summary>
    public abstract double DataEnergy { get; }

    public bool Allows(double[] at)
    {
        for (int i = 0; i < at.Length; i++)
        {
            if (!(at[i] >= lower[i] && at[i] <= upper[i]))
                return false;
        }
        return true;
    }

    /// <summary>−log posterior at another position, up to what does not depend on that, and its gradient.</summary>
    public abstract double Energy(double[] at, double inverseTemperature, double[] gradient);

    /// <summary>An estimate of the Hessian of <see cref="Energy"/>, not yet factored.</summary>
    public abstract Metric Curvature(double[] at, double inverseTemperature);

    /// <summary>Updates, given the position, whatever else it samples.</summary>
    public abstract void MoveRest(double inverseTemperature, RandomStream random);
}
