using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using OdeFit.Numerics;

namespace OdeFit.Integration.Delays;

/// <summary>
/// Supplies a run with its delayed states and inputs z = x(t − τ), and their gradients S(t − τ) − x'(t − τ)·∂τ.
/// Each delay reads one smooth piece of the past at a time, so the stages of a step never straddle a discontinuity.
/// </summary>
internal sealed class DelayedValues
{
    private const double Rounding = 1e-13;

    private readonly SensitivityRhs _rhs;
    private readonly DelayTerm[] _terms;
    private readonly Lag[] _lags, _lagsOfStates;
    private readonly int[][] _termsOfLag;
    private readonly History _history = new();
    private readonly List<Break> _breaks = [];

    // The delayed states, and the vectors that hold them. The history keeps those vectors, and then each state's row.
    private readonly int[] _states, _stateVectors;
    private readonly (int Vector, int Row)[] _places;

    // For each delayed input, the straight piece that it is on.
    private readonly (double From, double Value, double Slope, double End)[] _pieces;
    private readonly double[] _slopes;
    private readonly int _highestOrder;
    private InputSignal[] _inputs = [];
    private bool _hasTrial;

    public DelayedValues(SensitivityRhs rhs)
    {
        (_rhs, _terms) = (rhs, [.. rhs.System.Delays.Terms]);
        _lags = [.. rhs.System.Delays.Lags.Select(lag => new Lag { Varies = DelayTable.Varies(lag) })];
        _termsOfLag = [.. _lags.Select((_, i) => Enumerable.Range(0, _terms.Length).Where(t => _terms[t].Lag == i).ToArray())];
        _lagsOfStates =
            [.. _terms.Where(term => term is { IsState: true, IsDynamic: true }).Select(term => _lags[term.Lag]).Distinct()];
        _states = [.. _terms.Where(term => term.IsState).Select(term => term.Source.Index).Distinct().Order()];
        _stateVectors = [.. _states.Select(state => state / SimdRow.Lanes).Distinct()];
        _places = Array.ConvertAll(_terms, term =>
            (Array.BinarySearch(_stateVectors, term.Source.Index / SimdRow.Lanes),
                Array.BinarySearch(_states, term.Source.Index)));
        (_pieces, _slopes) = (new (double, double, double, double)[_terms.Length], new double[_terms.Length]);
        // Each discontinuity comes back once for every delay, a derivative higher. Error control copes with the high ones.
        _highestOrder = _lagsOfStates.Length switch { <= 2 => 4, <= 5 => 3, <= 20 => 2, _ => 1 };
    }

    /// <summary>A step that is longer than this needs its own dense output.</summary>
    public double Shortest { get; private set; }

    /// <summary>Whether the run's derivatives include one by the delay of a state.</summary>
    public bool IsEstimated { get; private set; }

    /// <summary>When a delayed quantity that acts on the run next stops being smooth.</summary>
    public double NextBreak { get; private set; }

    /// <summary>Begins a run, with the states constant before it. False if a delay that acts is negative or no number.</summary>
    public bool Begin(double time, InputSignal[] inputs, Quad[] augmented)
    {
        Formulas formulas = _rhs.System.Lags;
        ReadOnlySpan<double> values = _rhs.Values(formulas, augmented.Numbers());
        foreach ((int i, Lag lag) in _lags.Index())
        {
            (lag.Value, lag.Gradient, lag.Crossed) = (values[i] >= 0 ? values[i] : double.NaN, new Quad[_rhs.GradientWidth], 0);
            if (_rhs.GradientWidth > 0 && !lag.Varies)
                _rhs.Gradient(formulas, i, lag.Gradient, []);
        }
        (_inputs, _hasTrial) = (inputs, false);
        Shortest = _lagsOfStates.Select(lag => lag.Value).Append(double.PositiveInfinity).Min();
        IsEstimated = Array.Exists(_lagsOfStates, lag => lag.Gradient.Numbers().ContainsAnyExcept(0.0));
        _breaks.Clear();
        _history.Reset(
            [.. _stateVectors,
                .. _states.SelectMany(state => Enumerable.Range(_rhs.StateVectors + (state * _rhs.Width), _rhs.Width))],
            _lags.Select(lag => lag.Varies ? double.MaxValue : lag.Value).Where(double.IsFinite).Append(0).Max());
        _history.AddConstant(time, augmented);
        for (int term = 0; term < _terms.Length; term++)
            _pieces[term] = _terms[term].IsState ? default : PieceAt(term, time);
        AddBreak(time, augmented, 1, null);
        FindNextBreak();
        return !Array.Exists(_terms, term => term.IsDynamic && double.IsNaN(_lags[term.Lag].Value));
    }

    /// <summary>Keeps the step just taken.</summary>
    public void Record(Stepper stepper)
    {
        if (_states.Length > 0)
            _history.Add(_rhs.Origin + (stepper.Time - stepper.LastStep), stepper.LastStep, stepper);
        _rhs.Work += 20L * _states.Length * (1 + _rhs.Width);
    }

    /// <summary>Lets a step that is being tried read its own dense output, until it is tried again or withdrawn.</summary>
    public void Propose(Stepper stepper, double length)
    {
        Withdraw();
        _history.Add(_rhs.Origin + stepper.Time, length, stepper);
        _hasTrial = true;
    }

    public void Withdraw()
    {
        if (_hasTrial)
            _history.RemoveLast();
        _hasTrial = false;
    }

    /// <summary>
    /// Notes that the derivatives of an order jump now. For the states' own, order 0, the time's gradient matters.
    /// </summary>
    public void AddBreak(double time, Quad[] augmented, int order, Quad[]? timeGradient)
    {
        if (order > _highestOrder || _states.Length == 0)
            return;
        if (order > 0 && _breaks is [.., var last] && last.Time == time && last.Step == _history.Count - 1)
        {
            _breaks[^1] = last with { Order = Math.Min(order, last.Order) };
            _history.RemoveLast();
        }
        else
        {
            _breaks.Add(new Break(time, order, order == 0 ? timeGradient : null, _history.Count));
        }
        _history.AddConstant(time, augmented);
        FindNextBreak();
    }

    /// <summary>
    /// A discontinuity that a delay brings to this time, if there is one: the order at which the states then jump, the gradient
    /// of the time where the rates jump, and what moves the delay on to its next piece.
    /// </summary>
    public (int Order, Quad[]? TimeGradient, Action Cross)? Due(double time)
    {
        double until = time + (Rounding * Math.Abs(time));
        if (!(NextBreak <= until))
            return null;
        if (Array.Find(_lagsOfStates, lag => Arrival(lag) <= until) is { } arriving)
        {
            Break past = _breaks[arriving.Crossed];
            return (past.Order + 1, past.Order == 0 ? Moving(arriving, past.TimeGradient) : null, () => MoveOn(arriving, time));
        }
        int input = Enumerable.Range(0, _terms.Length).First(term => EndOfPiece(term) <= until);
        return (1, Moving(_lags[_terms[input].Lag], null), () => MoveOn(input, time));
    }

    /// <summary>Puts the values that act on the run into the environment.</summary>
    [MethodImpl(SimdRow.Hot)]
    public void Update(double time)
    {
        foreach (Lag lag in _lagsOfStates)
        {
            int last = lag.Crossed < _breaks.Count ? _breaks[lag.Crossed].Step - 1 : _history.Count - 1;
            // A piece begins with a constant, which has no slope, and serves only until a step follows it.
            int first = lag.Crossed == 0 ? 0 : Math.Min(_breaks[lag.Crossed - 1].Step + 1, last);
            lag.Point = _history.Find(time - lag.Value, ref lag.Step, first, last);
        }
        for (int term = 0; term < _terms.Length; term++)
        {
            if (_terms[term].IsDynamic)
                Store(term, time, _pieces[term]);
        }
        _rhs.Work += 30 * _terms.Length;
    }

    /// <summary>Puts every value into the environment as a measurement sees it: after any jump of that earlier instant.</summary>
    public void Observe(double time, Quad[] augmented)
    {
        for (int i = 0; i < _lags.Length; i++)
        {
            Lag lag = _lags[i];
            if (lag.Varies)
            {
                // One that is made of states may fall below 0 by their error.
                double value = _rhs.Values(_rhs.System.Lags, augmented.Numbers())[i];
                lag.Value = value >= -1e-9 * Math.Abs(time) ? Math.Max(value, 0) : double.NaN;
                if (_rhs.GradientWidth > 0)
                    _rhs.Gradient(_rhs.System.Lags, i, lag.Gradient, augmented);
            }
            double rounding = double.IsFinite(lag.Value) ? Rounding * (Math.Abs(time) + lag.Value) : 0;
            lag.Point = _history.FindAnywhere(time - lag.Value, ref lag.Step, rounding);
            foreach (int term in _termsOfLag[i])
            {
                Store(term, time, _terms[term].IsState ? default : PieceAt(term, time));
                if (double.IsNaN(lag.Value))
                    _rhs.Environment[_rhs.System.DelayOffset + term] = double.NaN;
            }
        }
    }

    /// <summary>Adds a multiple of a term's gradient at the time last read, and returns the term's derivative by time.</summary>
    [MethodImpl(SimdRow.Hot)]
    public double AddGradient(int term, double factor, Span<Quad> gradient)
    {
        (Lag lag, double slope, int width) = (_lags[_terms[term].Lag], _slopes[term], _rhs.Width);
        if (_terms[term].IsState)
        {
            (int vector, int row) = _places[term];
            for (int v = 0, first = _stateVectors.Length + (row * width); v < width; v++)
                gradient[v] = SimdRow.MultiplyAdd(factor, _history.Value(lag.Point, first + v), gradient[v]);
            slope = _history.Slope(lag.Point, vector, _terms[term].Source.Index % SimdRow.Lanes);
        }
        SimdRow.AddScaled(-factor * slope, lag.Gradient.AsSpan(0, gradient.Length), gradient);
        _rhs.Work += 20 + (10 * width);
        return slope;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Store(int term, double time, in (double From, double Value, double Slope, double End) piece)
    {
        _slopes[term] = piece.Slope;
        _rhs.Environment[_rhs.System.DelayOffset + term] = _terms[term].IsState
            ? _history.Value(_lags[_terms[term].Lag].Point, _places[term].Vector)
            .GetElement(_terms[term].Source.Index % SimdRow.Lanes)
            : piece.Value + (piece.Slope * (time - piece.From));
    }

    private (double, double, double, double) PieceAt(int term, double time)
    {
        double lag = _lags[_terms[term].Lag].Value, from = time + (Rounding * Math.Abs(time));
        (double value, double slope, double end) = _inputs[_terms[term].Source.Index].From(from, lag);
        return (from, value, slope, end);
    }

    private double Arrival(Lag lag) => lag.Crossed < _breaks.Count ? _breaks[lag.Crossed].Time + lag.Value
        : double.PositiveInfinity;

    private double EndOfPiece(int term) =>
        _terms[term] is { IsState: false, IsDynamic: true } ? _pieces[term].End : double.PositiveInfinity;

    private void FindNextBreak()
    {
        NextBreak = double.PositiveInfinity;
        foreach (Lag lag in _lagsOfStates)
            NextBreak = Math.Min(NextBreak, Arrival(lag));
        for (int term = 0; term < _terms.Length; term++)
            NextBreak = Math.Min(NextBreak, EndOfPiece(term));
    }

    private void MoveOn(Lag lag, double time)
    {
        lag.Crossed++;
        FindNextBreak();
        Update(time);
    }

    private void MoveOn(int input, double time)
    {
        _pieces[input] = PieceAt(input, time);
        FindNextBreak();
        Update(time);
    }

    /// <summary>The gradient of a past time plus a delay; null if it is 0.</summary>
    private Quad[]? Moving(Lag lag, Quad[]? past)
    {
        Quad[] sum = lag.Gradient[.._rhs.Width];
        SimdRow.AddScaled(1, past, sum);
        return sum.Numbers().ContainsAnyExcept(0.0) ? sum : null;
    }

    /// <summary>A time at which the states' derivatives of some order jump, and the history's first step after it.</summary>
    private readonly record struct Break(double Time, int Order, Quad[]? TimeGradient, int Step);

    private sealed class Lag
    {
        /// <summary>The history's step that was last read, where the next search begins.</summary>
        public int Step;

        public bool Varies { get; init; }

        public double Value { get; set; }

        public Quad[] Gradient { get; set; } = [];

        /// <summary>How many of the breaks it has brought to the present.</summary>
        public int Crossed { get; set; }

        public HistoryPoint Point { get; set; }
    }
}
