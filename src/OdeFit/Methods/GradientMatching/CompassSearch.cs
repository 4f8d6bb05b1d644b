namespace OdeFit.Methods.GradientMatching;

/// <summary>Minimises a function of a few logarithms, without derivatives.</summary>
internal static class CompassSearch
{
    private const int MaxMoves = 300;

    /// <summary>Moves <paramref name="point"/> downhill in steps that halve from 1 to 1/32, and returns the cost there.</summary>
    public static double Minimize(Func<double[], double> cost, double[] point, CancellationToken stop)
    {
        double best = cost(point), step = 1;
        for (int moves = 0; step > 0.03 && moves < MaxMoves && !stop.IsCancellationRequested; moves++)
        {
            double[] origin = [.. point];
            bool hasMoved = false;
            for (int axis = 0; axis < point.Length; axis++)
                hasMoved |= Try(Along(axis, step)) || Try(Along(axis, -step));
            // Repeating the whole move follows a valley that lies across the axes.
            if (hasMoved)
                Try([.. point.Zip(origin, (now, before) => (2 * now) - before)]);
            else
                step /= 2;
        }
        return best;

        double[] Along(int axis, double length) => [.. point.Select((value, i) => i == axis ? value + length : value)];

        bool Try(double[] trial)
        {
            double value = cost(trial);
            if (!(value < best - 1e-4 || (double.IsNaN(best) && double.IsFinite(value))))
                return false;
            best = value;
            trial.CopyTo(point, 0);
            return true;
        }
    }
}
