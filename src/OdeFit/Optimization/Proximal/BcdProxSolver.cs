namespace OdeFit.Optimization.Proximal;

/// <summary>
/// Block coordinate descent with a proximal state step (Raziperchikolaei and Bhat, ICML 2019, Algorithm 1), on the fidelity
/// E(X, θ) = Σᵢ ‖x[i+1] − x[i] − Σⱼ w[j][i]·f(x[i−j], θ)‖², summed over experiments that share θ.
/// </summary>
/// <param name="records">Each experiment's states, which start as its data and end as the filtered states.</param>
/// <param name="parameters">The θ step, which holds the point.</param>
/// <param name="lambda">The weight of ‖X − X_previous‖² in the state step.</param>
/// <param name="isSplit">Whether the state step updates the second half of each record and then the first.</param>
internal sealed class BcdProxSolver(FidelityRecord[] records, ParameterStep parameters, double lambda, bool isSplit)
{
    private readonly StateStep[][] _stateSteps = Array.ConvertAll(records, record => StateStep.For(record, lambda, isSplit));

    /// <summary>The most conjugate-gradient passes in one state step, for a caller that prefers speed to exact steps.</summary>
    public int MaxPasses { get; init; } = int.MaxValue;

    public int Iterations { get; private set; }

    /// <summary>E at the present states and parameters. It never rises.</summary>
    public double Fidelity { get; private set; } = records.Sum(record => record.Measure(parameters.Point));

    /// <summary>
    /// Iterates until E changes by less than <paramref name="tolerance"/> (true), or <paramref name="goOn"/> says to stop.
    /// </summary>
    public bool Run(double tolerance, Func<BcdProxSolver, bool> goOn)
    {
        while (true)
        {
            double previous = Fidelity;

            // θ ← argmin E(X, θ)
            parameters.Minimize();

            // X ← argmin E(X, θ) + λ‖X − X_previous‖²
            Fidelity = 0;
            for (int i = 0; i < records.Length; i++)
            {
                foreach (StateStep block in _stateSteps[i])
                    block.Minimize(MaxPasses);
                Fidelity += records[i].Fidelity;
            }

            Iterations++;
            bool isWanted = goOn(this), hasSettled = Math.Abs(previous - Fidelity) < tolerance;
            if (hasSettled || !isWanted)
                return hasSettled;
        }
    }
}
