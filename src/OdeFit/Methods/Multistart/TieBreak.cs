using OdeFit.Integration;
using OdeFit.Optimization;
using OdeFit.Problems;
using OdeFit.Symbolic;

namespace OdeFit.Methods.Multistart;

/// <summary>Chooses between two optima that fit equally well.</summary>
internal static class TieBreak
{
    private const int ProbeTimes = 40;

    /// <summary>
    /// Twins whose measured curves coincide at all times, as with absorption and elimination swapped, are told apart by the
    /// convention that the upstream state is the faster. Curves that meet only at the samples are aliases, and the one that
    /// moves least is the plainer.
    /// </summary>
    public static bool Prefers(Problem problem, LocalOptimum challenger, LocalOptimum holder)
    {
        if (UpstreamAdvantage(problem, challenger.Optimum, holder.Optimum) is not 0 and var advantage
            && CoincideBetweenSamples(problem, challenger.Optimum, holder.Optimum))
        {
            return advantage > 0;
        }
        return challenger.TotalVariation.Zip(holder.TotalVariation, (a, b) => a + b > 0 ? (a - b) / (a + b) : 0).Sum() < -0.01;
    }

    /// <summary>
    /// Compares the decay rates −∂fᵢ/∂xᵢ of the states that feed others without being fed back, from the source down. The sign
    /// of the first clear difference, or 0.
    /// </summary>
    private static int UpstreamAdvantage(Problem problem, Optimum first, Optimum second)
    {
        Partial[] partials = Array.FindAll(problem.Compiled.PlainRates.Partials, each => each.By.Kind == VariableKind.State);
        List<int> remaining = [.. Enumerable.Range(0, problem.StateCount)];
        ILookup<int, int> feeders =
            partials.Where(each => each.Row != each.By.Index).ToLookup(each => each.Row, each => each.By.Index);
        HashSet<int> feeding = [.. feeders.SelectMany(each => each)];
        while (remaining.FindIndex(state => !feeders[state].Any(remaining.Contains)) is >= 0 and var place)
        {
            int state = remaining[place];
            remaining.RemoveAt(place);
            if (!feeding.Contains(state)
                || Array.Find(partials, each => each.Row == state && each.By.Index == state) is not { } own)
                continue;
            double difference = problem.Experiments.Sum(experiment =>
                Math.Log(Slope(own.Value, experiment, first) / Slope(own.Value, experiment, second)));
            if (Math.Abs(difference) > 0.02)
                return Math.Sign(difference);
        }
        return 0;

        static double Slope(Expr partial, Experiment experiment, Optimum at) =>
            Graph.Evaluate(partial, variable => variable.Kind switch
        {
            VariableKind.Parameter => experiment.Protocol.Parameters[variable.Index].In(at.Point),
            VariableKind.State => at.Iterate.Sizes[variable.Index] / 2,
            VariableKind.Input => experiment.Protocol.Inputs[variable.Index].At(experiment.Protocol.Start),
            _ => experiment.Protocol.Start + (experiment.Span / 2),
        });
    }

    private static bool CoincideBetweenSamples(Problem problem, Optimum first, Optimum second)
    {
        var simulator = new Simulator(problem.Compiled);
        return problem.Experiments.Index().All(each =>
        {
            (int index, Experiment experiment) = each;
            double[] times =
                [.. Enumerable.Range(0, ProbeTimes)
                    .Select(k => experiment.Protocol.Start + (experiment.Span * Math.Pow((k + 0.618) / ProbeTimes, 2)))];
            double[][] Curves(Optimum at)
            {
                var recorder = new OutputRecorder(
                    simulator.Rhs, experiment.Protocol, times, Array.ConvertAll(experiment.Series, s => s.Observable));
                (simulator.Tolerance, simulator.StepBudget) =
                    (at.Tolerance, StepBudgets.For(StepBudgets.Final, experiment.Times.Length));
                at.Iterate.Sizes.CopyTo(simulator.Sizes, 0);
                simulator.Run(experiment.Protocol, at.Point, null, times, recorder);
                return recorder.Values;
            }
            return Curves(first).Zip(Curves(second), problem.Statistics[index]).All(curves =>
                !curves.First.Zip(curves.Second).Any(pair => Math.Abs(pair.First - pair.Second) > 0.01 * curves.Third.Magnitude));
        });
    }
}
