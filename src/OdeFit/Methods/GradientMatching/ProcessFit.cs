namespace OdeFit.Methods.GradientMatching;

/// <summary>The hyperparameters of a Gaussian process and its noise scale, fitted to one state's measurements.</summary>
internal sealed record ProcessFit(Shape Shape, double Noise)
{
    /// <summary>The fewest times from which a process can be fitted.</summary>
    public const int MinTimes = 5;

    /// <summary>
    /// Maximises the marginal likelihood, under vague priors that keep a short series from fitting no noise or no signal.
    /// </summary>
    /// <param name="data">The experiment.</param>
    /// <param name="state">Its state.</param>
    /// <param name="point">With rough noise scales.</param>
    /// <param name="cost">−log of the marginal likelihood, from the shape and the noise scale.</param>
    /// <param name="stop">Ends the search early.</param>
    public static ProcessFit Of(
        DirectData data, StateData state, double[] point, Func<Shape, double, double> cost, CancellationToken stop)
    {
        double span = data.Times[^1] - data.Times[0], noise = state.Scale.In(point);
        double[] middle = [Math.Log(state.Spread), Math.Log(span * data.Spacing) / 2, Math.Log(noise)], widths = [1.5, 2, 1];
        double[] logs = middle[..(state.Scale.IsKnown ? 2 : 3)];
        CompassSearch.Minimize(
            trial => cost(At(trial).Shape, At(trial).Noise)
                + trial.Select((log, i) => Math.Pow((log - middle[i]) / widths[i], 2) / 2).Sum(),
            logs, stop);
        return At(logs);

        ProcessFit At(double[] trial) => new(new Shape(trial[0], trial[1]), trial.Length > 2 ? Math.Exp(trial[2]) : noise);
    }

    /// <summary>Sets each unknown noise scale from the fits, by experiment and state, of the series that share it.</summary>
    public static void SetNoise(Problems.Problem problem, double[] point, ProcessFit[][] fits) =>
        RoughNoise.Pool(
            problem, point, _ => true, (e, s) => Math.Pow(fits[e][problem.Experiments[e].Series[s].DirectState].Noise, 2));
}

/// <summary>The hyperparameters of a Gaussian process, as natural logarithms.</summary>
internal readonly record struct Shape(double LogDeviation, double LogLength);
