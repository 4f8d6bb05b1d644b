using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using OdeFit.Methods.Discovering.Setup;
using OdeFit.Numerics;
using OdeFit.Symbolic;

namespace OdeFit.Methods.Discovering.Fitting;

/// <summary>
/// Eliminates the states from a linearised fit, by a Kalman filter whose mean is affine in the step of the coefficients. Its
/// innovations give the sum of squares as a quadratic in that step. Unlike the chain solver it takes a process variance of 0,
/// which is the exact likelihood even under chaos, and it pays for the square of the library once for each measurement.
/// </summary>
internal sealed class AffineFilter
{
    // The deviation of a free start, in spreads of its state. It is centred on the present start, so it only damps the step.
    private const double StartDeviation = 3;

    // That of a start that the model gives. It lets the filter follow chaos from there. No such allowance may be made along the
    // way: a state that all but dies out would take it for a source.
    private const double GivenDeviation = 1e-9;

    private readonly TermSpace _space;
    private readonly TermKernels _kernels;
    private readonly NodeGrid _grid;
    private readonly RungeKuttaTile _tile;
    private readonly PendingSquares _squares = new();
    private readonly CancellationToken _stop;
    private readonly int _n;
    private readonly double[] _covariance, _half, _process, _arguments, _results;

    // What the smoother needs: by node, the predicted mean and covariance and the transition; by measurement, the rest.
    private readonly double[] _covariances, _transitions, _loadings, _gains, _precisions, _misfits;
    private Quad[] _means = [], _innovations = [], _mean = [], _nextMean = [], _triangle = [];
    private int _width, _constant;

    public AffineFilter(TermSpace space, CancellationToken stop)
    {
        _stop = stop;
        (_space, _kernels, _grid, _n, _tile) = (space, space.Kernels, space.Grid, space.StateCount, new RungeKuttaTile(space));
        (_covariance, _half, _process) = (new double[_n * _n], new double[_n * _n], new double[_n]);
        (_arguments, _results) = (new double[_kernels.SlotCount], new double[1 + _kernels.SlotCount]);
        (_covariances, _transitions) = (new double[_grid.Count * _n * _n], new double[_grid.Count * _n * _n]);
        (_loadings, _gains) = (new double[space.Measurements * _n], new double[space.Measurements * _n]);
        (_precisions, _misfits) = (new double[space.Measurements], new double[space.Measurements]);
    }

    /// <param name="at">Where to linearise.</param>
    /// <param name="columns">The known parameters, then the terms to step in, among them all whose coefficient is not 0.</param>
    /// <param name="memory">
    /// The time over which the states may drift from the equations by as much as the data can tell; infinite for not at all.
    /// </param>
    /// <param name="willSmooth">Whether <see cref="Smooth"/> follows, which takes memory for every node.</param>
    [MethodImpl(SimdRow.Hot)]
    public Quadratic Run(TermFit at, int[] columns, double memory, bool willSmooth)
    {
        Prepare(at, columns.Length, memory, willSmooth);
        int size = _n * _width;
        for (int node = 0; node < _grid.Count; node++)
        {
            int lane = node % RungeKuttaTile.Lanes;
            if (lane == 0)
            {
                _stop.ThrowIfCancellationRequested();
                _tile.Linearize(at, node, columns.AsSpan(_space.Known.Count));
            }
            if (node == _grid.FirstNode[_grid.ExperimentOf[node]])
                Begin(at, node);
            if (willSmooth)
            {
                _mean.AsSpan(0, size).CopyTo(_means.AsSpan(node * size));
                _covariance.CopyTo(_covariances.AsSpan(node * _n * _n));
            }
            for (int m = _grid.FirstMeasurement[node]; m < _grid.FirstMeasurement[node + 1]; m++)
                Measure(at, node, m, _innovations.AsSpan(willSmooth ? m * _width : 0, _width));
            if (_grid.Steps[node] > 0)
                Predict(node, lane);
        }
        _squares.Flush();
        return Quadratic.Of(columns, _triangle);
    }

    /// <summary>The Bryson-Frazier smoother, which inverts no covariance.</summary>
    /// <param name="z">The step of the last run's columns, then 1, then zeros to a whole vector.</param>
    /// <param name="variances">Those that the run had.</param>
    /// <param name="stateSteps">Receives the step of the states that goes with it.</param>
    /// <param name="residuals">Receives what is left of each measurement after both steps.</param>
    /// <param name="moves">Receives for each channel the sum of squares of the change in its fitted values.</param>
    [MethodImpl(SimdRow.Hot)]
    public void Smooth(ReadOnlySpan<Quad> z, double[] variances, double[] stateSteps, double[] residuals, double[] moves)
    {
        int n = _n;
        Span<double> adjoint = stackalloc double[n], later = stackalloc double[n];
        Array.Clear(moves);
        for (int node = _grid.Count - 1; node >= 0; node--)
        {
            ReadOnlySpan<double> transition = _transitions.AsSpan(node * n * n, n * n);
            for (int j = 0; j < n; j++)
            {
                double sum = 0;
                for (int i = 0; i < n; i++)
                    sum += transition[(i * n) + j] * later[i];
                adjoint[j] = _grid.Steps[node] > 0 ? sum : 0;
            }
            for (int m = _grid.FirstMeasurement[node + 1] - 1; m >= _grid.FirstMeasurement[node]; m--)
            {
                double pull = (-Dot(_innovations, m * _width, z) * _precisions[m]) - Dense.Dot(adjoint, _gains.AsSpan(m * n));
                for (int i = 0; i < n; i++)
                    adjoint[i] += pull * _loadings[(m * n) + i];
                residuals[m] = variances[_grid.ChannelOf[m]] * pull;
                moves[_grid.ChannelOf[m]] += (residuals[m] + _misfits[m]) * (residuals[m] + _misfits[m]);
            }
            for (int i = 0; i < n; i++)
            {
                later[i] = adjoint[i];
                stateSteps[(i * _grid.Count) + node] =
                    Dot(_means, ((node * n) + i) * _width, z) + Dense.Dot(adjoint, _covariances.AsSpan(((node * n) + i) * n));
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Dot(Quad[] rows, int start, ReadOnlySpan<Quad> z)
    {
        ReadOnlySpan<Quad> row = rows.AsSpan(start, z.Length);
        Quad sums = Quad.Zero;
        for (int v = 0; v < z.Length; v++)
            sums = SimdRow.MultiplyAdd(row[v], z[v], sums);
        return Vector256.Sum(sums);
    }

    private void Prepare(TermFit at, int columns, double memory, bool willSmooth)
    {
        (_constant, _width) = (columns, SimdRow.VectorsFor(columns + 1));
        SimdRow.Reserve(ref _mean, _n * _width);
        SimdRow.Reserve(ref _nextMean, _n * _width);
        SimdRow.Reserve(ref _means, willSmooth ? checked(_grid.Count * _n * _width) : 0);
        SimdRow.Reserve(ref _innovations, willSmooth ? checked(_space.Measurements * _width) : _width);
        SimdRow.Reserve(ref _triangle, SimdRow.Lanes * _width * _width);
        Array.Clear(_triangle, 0, SimdRow.Lanes * _width * _width);
        _squares.Begin(_triangle, _width);
        // A variance of σ²/L² for each sample, where L is the memory in samples.
        SmoothedData data = _space.Data;
        double share = data.Spacing / (memory * memory);
        for (int i = 0; i < _n; i++)
            _process[i] = share * at.Variances[0] * Math.Pow(data.Noises[i] / data.Channels[0].Noise, 2);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<Quad> MeanOf(int state) => _mean.AsSpan(state * _width, _width);

    private void Begin(TermFit at, int node)
    {
        Array.Clear(_mean);
        Array.Clear(_covariance);
        for (int i = 0; i < _n; i++)
        {
            PointFormula? start = _kernels.Starts[i];
            Span<double> mean = MeanOf(i).Numbers();
            _covariance[(i * _n) + i] = Math.Pow((start is null ? StartDeviation : GivenDeviation) * _space.Data.Spreads[i], 2);
            if (start is not null)
                mean[_constant] = Read(start, at, node, mean, []) - at.States[(i * _grid.Count) + node];
        }
    }

    /// <summary>A formula's value at a node. Its partials by the columns and by the states are added to the two rows.</summary>
    private double Read(PointFormula formula, TermFit at, int node, Span<double> byColumns, Span<double> byStates)
    {
        int experiment = _grid.ExperimentOf[node];
        for (int i = 0; i < _n; i++)
            _arguments[i] = at.States[(i * _grid.Count) + node];
        _arguments[_kernels.TimeSlot] = _grid.Times[node];
        for (int input = 0; input < _grid.Inputs.Length; input++)
            _arguments[_kernels.TimeSlot + 1 + input] = _grid.Inputs[input][node];
        for (int slot = _kernels.FirstParameterSlot; slot < _arguments.Length; slot++)
            _arguments[slot] = _space.Known.ValueOf(experiment, slot - _kernels.FirstParameterSlot, at.Coefficients);
        formula.Kernel.Evaluate(_arguments, [], _results);
        for (int p = 0; p < formula.Partials.Length; p++)
        {
            (VariableKind kind, int index) = formula.Partials[p].By;
            if (kind == VariableKind.State)
                byStates[index] = _results[p + 1];
            else if (_space.Known.ColumnOf[experiment][index] is >= 0 and var column)
                byColumns[column] += _results[p + 1];
        }
        return _results[0];
    }

    /// <summary>Fills the innovation with predicted less measured, adds its square, and updates the states.</summary>
    [MethodImpl(SimdRow.Hot)]
    private void Measure(TermFit at, int node, int m, Span<Quad> innovation)
    {
        (int n, int channel, double[] covariance) = (_n, _grid.ChannelOf[m], _covariance);
        Span<double> loading = _loadings.AsSpan(m * n, n), gain = _gains.AsSpan(m * n, n);
        double predicted, variance = at.Variances[channel];
        if (_kernels.DirectStates[channel] is >= 0 and var state)
        {
            (predicted, loading[state]) = (at.States[(state * _grid.Count) + node], 1);
            ReadOnlySpan<Quad> mean = MeanOf(state)[..innovation.Length];
            for (int v = 0; v < innovation.Length; v++)
                innovation[v] = mean[v];
            for (int i = 0; i < n; i++)
                gain[i] = covariance[(state * n) + i];
            variance += gain[state];
        }
        else
        {
            innovation.Clear();
            predicted = Read(_kernels.Readings[channel]!, at, node, innovation.Numbers(), loading);
            for (int i = 0; i < n; i++)
            {
                SimdRow.AddScaled(loading[i], MeanOf(i), innovation);
                gain[i] = Dense.Dot(loading, covariance.AsSpan(i * n));
            }
            variance += Dense.Dot(loading, gain);
        }
        double precision = _precisions[m] = 1 / variance, misfit = _misfits[m] = predicted - _grid.Targets[m];
        // As a whole vector, since a vector load straight after a scalar store stalls.
        innovation[^1] += Vector256.Create(misfit)
            & Vector256.Equals(Quad.Indices, Quad.One * (_constant % SimdRow.Lanes));
        for (int i = 0; i < n; i++)
        {
            double share = gain[i] * precision;
            SimdRow.AddScaled(-share, innovation, MeanOf(i));
            for (int j = 0; j < n; j++)
                covariance[(i * n) + j] -= share * gain[j];
        }
        for (int i = 0; i < n; i++)
            gain[i] *= precision;
        _squares.Add(precision, innovation);
    }

    /// <summary>mean ← A·mean + (B, defect), and P ← APAᵀ + Q.</summary>
    [MethodImpl(SimdRow.Hot)]
    private void Predict(int node, int lane)
    {
        (int n, int width, int known, int[] parameters) = (_n, _width, _space.Known.Count, _kernels.RateParameters);
        (double[] covariance, double[] half, Quad[] mean, Quad[] next) = (_covariance, _half, _mean, _nextMean);
        Span<double> transition = _transitions.AsSpan(node * n * n, n * n);
        ReadOnlySpan<double> transitions = _tile.Transitions.Flat(n * n),
            byColumns = _tile.Sensitivities.Flat(_tile.Sensitivities.Rows);
        int stride = _tile.Transitions.Stride;
        for (int entry = 0; entry < transition.Length; entry++)
            transition[entry] = transitions[(entry * stride) + lane];
        for (int i = 0; i < n; i++)
        {
            Span<Quad> row = next.AsSpan(i * width, width);
            ReadOnlySpan<double> factors = transition.Slice(i * n, n);
            for (int v = 0; v < row.Length; v++)
            {
                Quad sum = Quad.Zero;
                for (int k = 0; k < factors.Length; k++)
                    sum = SimdRow.MultiplyAdd(factors[k], mean[(k * width) + v], sum);
                row[v] = sum;
            }
            Span<double> numbers = row.Numbers();
            int at = (i * stride) + lane;
            for (int p = 0; p < parameters.Length; p++, at += n * stride)
            {
                if (_space.Known.ColumnOf[_grid.ExperimentOf[node]][parameters[p]] is >= 0 and var column)
                    numbers[column] += byColumns[at];
            }
            for (int column = known; column < _constant; column++, at += n * stride)
                numbers[column] += byColumns[at];
            numbers[_constant] += Unsafe.Add(ref _tile.Defects.Start(i), lane);
            for (int j = 0; j < n; j++)
                half[(i * n) + j] = ShortDot(factors, covariance.AsSpan(j * n, n));
        }
        for (int i = 0; i < n; i++)
        {
            for (int j = 0; j <= i; j++)
                covariance[(i * n) + j] = covariance[(j * n) + i] = ShortDot(half.AsSpan(i * n, n), transition.Slice(j * n, n));
            covariance[(i * n) + i] += _process[i] * _grid.Steps[node];
        }
        (_mean, _nextMean) = (next, mean);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double ShortDot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        double sum = 0;
        for (int i = 0; i < a.Length; i++)
            sum += a[i] * b[i];
        return sum;
    }
}
