using OdeFit.Likelihood;
using OdeFit.Methods.GradientMatching;
using OdeFit.Symbolic;

namespace OdeFit.Methods.Bayes;

/// <summary>
/// A banded Gauss-Newton estimate of the Hessian of gradient matching's energy. It is exact in γ as γ → 0, and otherwise treats
/// the mismatch in neighbouring gaps as independent. An error here slows the sampler but does not change what it samples.
/// </summary>
internal sealed class MatchingCurvature(MatchingModel model, Curve[] curves, MaternProcess[][] processes)
{
    private readonly Metric _metric = new(
        model.StateCount, 2 * model.Problem.StateCount, model.Parameters.Length,
            [.. model.Lower.Zip(model.Upper, (lower, upper) => lower == upper)]);

    private readonly int[][] _byState = ByRow(curves[0].Kernels.StatePartials, model.Problem.StateCount);
    private readonly int[][] _byParameter = ByRow(curves[0].Kernels.ParameterPartials, model.Problem.StateCount);

    /// <summary>With the curves as last evaluated.</summary>
    public Metric At(double[] point, double inverseTemperature)
    {
        foreach ((int e, DirectData data) in model.Data.Index())
        {
            foreach ((int s, StateData state) in data.States.Index())
            {
                foreach (int node in state.Nodes)
                    _metric.AddDiagonal(model.Place(e, node, s), inverseTemperature / Math.Pow(state.Scale.In(point), 2));
                AddProcess(e, s);
                AddBending(e, s);
            }
        }
        foreach ((int place, int unknown) in model.Coordinates)
            _metric.AddDiagonal(place, Math.Pow(Loss.Of(model.Priors[unknown], point[unknown], Criterion.Information).Root, 2));
        return _metric;
    }

    private static int[][] ByRow(Partial[] partials, int rows) =>
        [.. Enumerable.Range(0, rows)
            .Select(row => Enumerable.Range(0, partials.Length).Where(k => partials[k].Row == row).ToArray())];

    private void AddProcess(int e, int s)
    {
        double gamma = processes[e][s].Mismatch;
        for (int i = 0; i < model.Data[e].Times.Length; i++)
        {
            Transition step = processes[e][s].StepTo(i);
            double ofValue = step.Q11 + (gamma * step.F12 * step.F12),
                explained = (step.Q12 + (gamma * step.F12 * step.F22)) / ofValue;
            Put(e, s, i, 1, 0);
            Put(e, s, i - 1, -step.F11, -step.F12);
            _metric.Commit(1 / ofValue);
            Put(e, s, i, -explained, 1);
            Put(e, s, i - 1, (explained * step.F11) - step.F21, (explained * step.F12) - step.F22);
            _metric.Commit(1 / (step.Q22 + (gamma * (1 + (step.F22 * step.F22))) - (explained * explained * ofValue)));
        }
    }

    /// <summary>However large γ is, the process itself keeps a state from bending sharply.</summary>
    private void AddBending(int e, int s)
    {
        (MaternProcess process, double[] times) = (processes[e][s], model.Data[e].Times);
        for (int i = 1; i < times.Length - 1; i++)
        {
            double left = 1 / (times[i] - times[i - 1]), right = 1 / (times[i + 1] - times[i]);
            double variance = (process.StepTo(i).Q22 + process.StepTo(i + 1).Q22) / 3;
            Put(e, s, i - 1, left, 0);
            Put(e, s, i, -left - right, 0);
            Put(e, s, i + 1, right, 0);
            _metric.Commit(process.Mismatch / (process.Mismatch + variance) / variance);
        }
    }

    /// <summary>Adds to the row the gradient of value·x + slope·f, for one state at one time.</summary>
    private void Put(int e, int s, int time, double value, double slope)
    {
        if (time < 0)
            return;
        Curve curve = curves[e];
        _metric.Put(model.Place(e, time, s), value);
        foreach (int k in _byState[s])
            _metric.Put(model.Place(e, time, curve.Kernels.StatePartials[k].By.Index), slope * curve.ByState(k)[time]);
        foreach (int k in _byParameter[s])
        {
            if (Array.IndexOf(model.Parameters, curve.ParameterUnknowns[k]) is >= 0 and var place)
                _metric.Put(model.StateCount + place, slope * curve.ByParameter(k)[time]);
        }
    }
}
