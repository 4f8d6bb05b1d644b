using OdeFit.Symbolic;

namespace OdeFit.Integration;

/// <summary>
/// The times at which smooth rates may do something brief: the centres of sigmoids and pulses in time, and the quarter periods
/// of sharpened sinusoids. Error control sees only what a stage lands on, so steps end at each.
/// </summary>
internal sealed class Breakpoints(SensitivityRhs rhs)
{
    /// <summary>The first after <paramref name="time"/>, under the present parameters, inputs and switches.</summary>
    public (double Time, bool IsTransition) After(double time)
    {
        (double next, bool isTransition, TimeFeature[] features) = (double.PositiveInfinity, false, rhs.System.BriefFeatures);
        ReadOnlySpan<double> arguments =
            features.Length == 0 ? [] : rhs.Values(rhs.System.FeatureArguments, [], withPartials: false);
        for (int i = 0; i < features.Length; i++)
        {
            double at = -arguments[(2 * i) + 1] / arguments[2 * i];
            if (features[i].IsPeriodic)
            {
                double quarter = Math.PI / 2 / Math.Abs(arguments[2 * i]);
                at += quarter * Math.Floor(((time - at) / quarter) + 1.000001);
            }
            if (at - time > 1e-12 * Math.Abs(time) && at < next)
                (next, isTransition) = (at, !features[i].IsPeriodic);
        }
        return (next, isTransition);
    }
}
