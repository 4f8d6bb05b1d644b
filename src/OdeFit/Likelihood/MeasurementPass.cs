using System.Runtime.CompilerServices;
using OdeFit.Data;
using OdeFit.Integration;
using OdeFit.Numerics;
using OdeFit.Problems;

namespace OdeFit.Likelihood;

/// <summary>Follows a run through one experiment and compares it with the measurements. One for each thread.</summary>
internal sealed class MeasurementPass(Problem problem, SensitivityRhs rhs) : IObserver
{
    private readonly Cursor[]?[] _cursorsByExperiment = new Cursor[problem.Experiments.Count][];
    private readonly PendingSquares _squares = new();
    private Cursor[] _cursors = [];
    private double[] _times = [];
    private Quad[] _valueGradient = [],
        _scaleGradient = [];
    private Misfit _misfit = new(0);
    private Criterion _criterion;
    private int _firstTime;

    /// <summary>
    /// If set, receives the states and the predictions, and the run goes on past a value that has no likelihood.
    /// </summary>
    public Predictions? Predictions { get; set; }

    /// <summary>The run is abandoned once a search's cost passes this.</summary>
    public double Ceiling { get; set; } = double.PositiveInfinity;

    /// <summary>
    /// Prepares for a run whose list of times begins at the experiment's time number <paramref name="firstTime"/>.
    /// </summary>
    public void Begin(
        int experiment,
        int firstTime,
        ReadOnlySpan<double> unknowns,
        Criterion criterion,
        Misfit misfit,
        int gradientWidth
    )
    {
        _cursors = _cursorsByExperiment[experiment] ??= NewCursors(experiment);
        (_times, _firstTime, _criterion, _misfit) = (problem.Experiments[experiment].Times, firstTime, criterion, misfit);
        misfit.Clear(gradientWidth, _squares);
        if (_valueGradient.Length != gradientWidth)
            (_valueGradient, _scaleGradient) = (new Quad[gradientWidth], new Quad[gradientWidth]);
        foreach (Cursor cursor in _cursors)
        {
            cursor.Row = firstTime == 0 ? 0 : cursor.Series.FirstFrom(firstTime);
            cursor.PlainScale = criterion.IsLeastSquares ? 0 : cursor.Statistics.PlainScale?.In(unknowns) ?? 0;
        }
    }

    /// <summary>Completes the misfit's curvature.</summary>
    public void End() => _squares.Flush();

    public void Started(Quad[] state)
    {
        foreach (Cursor cursor in _cursors)
            cursor.Reader.Remember(state);
    }

    [MethodImpl(SimdRow.Hot)]
    public bool Observe(int index, Quad[] now, Quad[] before)
    {
        index += _firstTime;
        Predictions?.SetStates(index, now.Numbers());
        foreach (Cursor cursor in _cursors)
        {
            int[] timeIndices = cursor.Series.TimeIndices;
            int first = cursor.Row;
            for (; cursor.Row < timeIndices.Length && timeIndices[cursor.Row] == index; cursor.Row++)
            {
                if (
                    !(
                        cursor.IsSimple && (cursor.PlainScale > 0 || _criterion.IsLeastSquares)
                            ? AddSimple(cursor, now)
                            : Add(cursor, index, now, before)
                    )
                )
                    return false;
            }
            if (cursor.Row > first)
                cursor.Reader.Remember(now);
        }
        return !(_misfit.Cost > Ceiling);
    }

    private Cursor[] NewCursors(int experiment) =>
        [
            .. problem
                .Experiments[experiment]
                .Series.Select(
                    (series, index) =>
                        new Cursor(
                            index,
                            series,
                            problem.Statistics[experiment][index],
                            new ObservableReader(rhs, series.Observable)
                        )
                ),
        ];

    /// <summary>The usual case: a state measured as it is, under least squares.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool AddSimple(Cursor cursor, Quad[] now)
    {
        int state = cursor.Series.DirectState;
        double value = now.Numbers()[state],
            residual = value - cursor.Series.Values[cursor.Row];
        double scale = _criterion.IsLeastSquares ? cursor.Statistics.Spread : cursor.PlainScale,
            weight = 1 / (scale * scale);
        if (_criterion.IsLeastSquares)
            _misfit.Cost += weight * residual * residual / 2;
        else
            _misfit.Squares[cursor.Index] += residual * residual;
        Predictions?.SetPrediction(cursor.Index, cursor.Row, value, scale);
        if (rhs.Width > 0)
            _misfit.Add(rhs.Row(now, state), weight * residual, weight);
        return true;
    }

    [MethodImpl(SimdRow.Hot)]
    private bool Add(Cursor cursor, int timeIndex, Quad[] now, Quad[] before)
    {
        (Series series, int row) = (cursor.Series, cursor.Row);
        rhs.Environment[0] = _times[timeIndex];
        foreach ((int input, double[] values) in series.RowInputs)
            rhs.Environment[CompiledSystem.InputOffset + input] = values[row];
        (double value, double scale) = cursor.Reader.Read(now, before);
        Loss loss = Weigh(cursor, value, ref scale);
        Predictions?.SetPrediction(cursor.Index, row, value, scale);
        _misfit.Cost += loss.Cost;
        if (!double.IsFinite(loss.Cost + loss.Slope))
            return Predictions is not null;
        if (_valueGradient.Length == 0)
            return true;

        cursor.Reader.ValueGradient(_valueGradient, now, before);
        if (loss.ScaleSlope == 0 && loss.ScaleRoot == 0)
        {
            _misfit.Add(_valueGradient, loss.Slope, loss.Root * loss.Root);
            return true;
        }
        cursor.Reader.ScaleGradient(_scaleGradient, now, before);
        _misfit.Add(_scaleGradient, loss.ScaleSlope, loss.ScaleRoot * loss.ScaleRoot);
        _misfit.Add(_valueGradient, loss.Slope, loss.CrossRoot == 0 ? loss.Root * loss.Root : 0);
        if (loss.CrossRoot != 0 && loss.Root != 0)
        {
            SimdRow.AddScaled(loss.CrossRoot / loss.Root, _scaleGradient, _valueGradient);
            _misfit.Add(_valueGradient, 0, loss.Root * loss.Root);
        }
        return true;
    }

    private Loss Weigh(Cursor cursor, double value, ref double scale)
    {
        (Series series, int row) = (cursor.Series, cursor.Row);
        if (_criterion.IsLeastSquares)
            return Loss.OfLeastSquares(series, cursor.Statistics, row, value);
        if (cursor.PlainScale > 0)
        {
            (double target, double slope) = series.Noise.IsOfLogarithm ? (Math.Log(value), 1 / value) : (value, 1);
            double residual = target - series.Targets[row],
                root = slope / cursor.PlainScale;
            _misfit.Squares[cursor.Index] += residual * residual;
            return new Loss(0, residual / cursor.PlainScale * root, root);
        }
        double floor = series.Noise.IsCount ? 1e-6 : cursor.Statistics.NoiseFloor;
        bool isAtFloor = scale >= 0 && scale < floor && series.Noise.Scale.Uses(Symbolic.VariableKind.Parameter);
        scale = isAtFloor ? floor : scale;
        Loss loss = Loss.Of(series.Noise, series.Targets[row], series.Censoring?[row] ?? Censoring.None, value, scale, _criterion);
        return isAtFloor && loss.ScaleSlope > 0 ? loss with { ScaleSlope = 0, ScaleRoot = 0, CrossRoot = 0 } : loss;
    }

    private sealed class Cursor(int index, Series series, SeriesStatistics statistics, ObservableReader reader)
    {
        public int Index { get; } = index;

        public Series Series { get; } = series;

        public SeriesStatistics Statistics { get; } = statistics;

        public ObservableReader Reader { get; } = reader;

        public bool IsSimple { get; } = series.IsSimple;

        public int Row { get; set; }

        /// <summary>The value of the series' plain scale in this pass; 0 if it has none.</summary>
        public double PlainScale { get; set; }
    }
}
