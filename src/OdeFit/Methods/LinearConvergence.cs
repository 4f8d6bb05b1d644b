namespace OdeFit.Methods;

/// <summary>
/// Tells when a linearly converging iteration has arrived. A short step is not enough, since a slow iteration takes short
/// steps far from its end, so the distance still to go is extrapolated from the rate at which the steps shrink.
/// </summary>
/// <param name="typical">For each number, the size below which its changes are measured absolutely.</param>
internal sealed class LinearConvergence(double[] typical)
{
    private const int ConfirmingSteps = 3;

    private double[]? _last;
    private double _lastStep = double.NaN;
    private int _confirmed;

    public bool HasSettled(ReadOnlySpan<double> point, double tolerance)
    {
        double step = _last is null ? double.NaN : 0;
        _last ??= new double[point.Length];
        for (int i = 0; i < point.Length; i++)
        {
            if (point[i] != _last[i])
                step = Math.Max(step, Math.Abs(point[i] - _last[i]) / Math.Max(Math.Abs(point[i]), 0.01 * typical[i]));
            _last[i] = point[i];
        }
        bool isNear = step < 1e-5 * tolerance || step < tolerance * (1 - (step / _lastStep));
        (_confirmed, _lastStep) = (isNear ? _confirmed + 1 : 0, step);
        return _confirmed >= ConfirmingSteps;
    }
}
