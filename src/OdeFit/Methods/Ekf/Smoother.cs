using OdeFit.Numerics;

namespace OdeFit.Methods.Ekf;

/// <summary>
/// Records a filter's steps and runs back over them in the Bryson-Frazier form, which inverts no covariance: without process
/// noise the states are a function of the constants, and the covariance is singular.
/// </summary>
internal sealed class Smoother(int constants, int states)
{
    private readonly int _size = constants + states;
    private readonly List<Action<double[]>> _undo = [];

    public static long BytesFor(long constants, long states, long times, long measurements) =>
        ((times * states) + measurements) * ((2 * (constants + states)) + 30) * sizeof(double);

    public void Advanced(ReadOnlySpan<double> jacobian)
    {
        double[] rows = [.. jacobian];
        _undo.Add(adjoint =>
        {
            double[] later = adjoint[constants..];
            adjoint.AsSpan(constants).Clear();
            for (int s = 0; s < states; s++)
            {
                for (int i = 0; i < _size; i++)
                    adjoint[i] += later[s] * rows[(s * _size) + i];
            }
        });
    }

    /// <param name="gradient">Of the measurement.</param>
    /// <param name="gain">The Kalman gain.</param>
    /// <param name="surprise">The innovation divided by its variance.</param>
    public void Observed(ReadOnlySpan<double> gradient, ReadOnlySpan<double> gain, double surprise)
    {
        double[] row = [.. gradient], kalman = [.. gain];
        _undo.Add(adjoint =>
        {
            double pull = surprise - Dense.Dot(kalman, adjoint);
            for (int i = 0; i < _size; i++)
                adjoint[i] += pull * row[i];
        });
    }

    /// <summary>
    /// Has the filtered states of this moment, which <paramref name="filtered"/> holds by state and time, corrected later.
    /// </summary>
    public void Mark(RootFilter filter, double[][] filtered, int time)
    {
        double[] rows = new double[states * _size];
        for (int s = 0; s < states; s++)
            filter.Covariances(constants + s, rows.AsSpan(s * _size, _size));
        _undo.Add(adjoint =>
        {
            for (int s = 0; s < states; s++)
                filtered[s][time] += Dense.Dot(adjoint, rows.AsSpan(s * _size, _size));
        });
    }

    public void Run()
    {
        double[] adjoint = new double[_size];
        for (int step = _undo.Count - 1; step >= 0; step--)
            _undo[step](adjoint);
    }
}
