using System.Runtime.CompilerServices;
using OdeFit.Methods.Discovering.Fitting;
using OdeFit.Numerics;

namespace OdeFit.Methods.Discovering.Searching;

/// <summary>A set of terms, and the change in score that a quadratic expects from it.</summary>
internal sealed record Proposal(Support Support, double Change);

/// <summary>
/// Finds the best subsets of the whole library's quadratic, by tabu search over adding, dropping and swapping terms. The sweep
/// operator keeps the matrix such that each move's score takes a few operations. That score is N·log(squares) + penalties, and
/// moves are compared by its exponential, so that none needs a logarithm.
/// </summary>
internal sealed class SubsetSearch
{
    // A search ends after this many moves with no new best. A term that has moved then stays for a few.
    private const int Patience = 25, Tenure = 3;

    // On the unit diagonal. A term that the others explain more closely than this is not added.
    private const double LeastPivot = 1e-11;

    private readonly TermSpace _space;
    private readonly int _size, _first, _last;
    private readonly double _count, _floor;
    private readonly double[] _start, _matrix, _factors, _diagonal;
    private readonly bool[] _isIn;
    private readonly int[] _freeFrom;
    private readonly List<int> _members = [];
    private readonly List<(Support Support, double Value)> _best = [];
    private int _wanted;
    private double _penalty, _worst;

    /// <param name="space">The library and its penalties.</param>
    /// <param name="quadratic">In all its columns.</param>
    /// <param name="coefficients">Where the quadratic's step is 0.</param>
    /// <param name="count">N, the number of independent squares.</param>
    /// <param name="floor">Added to every sum of squares.</param>
    /// <param name="severity">A factor on the penalties.</param>
    public SubsetSearch(
        TermSpace space, Quadratic quadratic, double[] coefficients, double count, double floor, double severity = 1)
    {
        (_space, _size, _first, _last, _count, _floor) = (space, quadratic.Size, space.Known.Count, space.Count, count, floor);
        (_matrix, _diagonal, _isIn, _freeFrom) = ([.. quadratic.Matrix], new double[_last], new bool[_last], new int[_last]);
        _factors = Array.ConvertAll(space.Penalties, penalty => Math.Exp(severity * penalty / count));
        MoveOrigin(coefficients);
        Equilibrate();
        for (int column = 0; column < _first; column++)
        {
            if (this[column, column] > LeastPivot && !space.Known.BoundsOf(column).IsAtEnd(coefficients[column]))
                Sweep(column);
        }
        _start = [.. _matrix];
    }

    /// <summary>A large library's sweeps take seconds.</summary>
    public CancellationToken Stop { get; init; }

    private ref double this[int row, int column] => ref _matrix[(row * _size) + column];

    /// <summary>
    /// The best sets besides <paramref name="from"/> that a search from it and one from nothing come upon, best first. Its own
    /// best neighbour is always among them, since the quadratic holds best for the smallest change.
    /// </summary>
    public List<Proposal> Propose(Support from, int wanted)
    {
        (_wanted, _worst) = (wanted + 1, double.MaxValue);
        _best.Clear();
        double present = Begin(from);
        Support? nearest = Search(offersNeighbours: true) is { } first ? After(from.Columns, first) : null;
        if (from.Count > 0)
        {
            Begin(new Support([]));
            Search(offersNeighbours: false);
        }
        List<Proposal> proposals =
        [
            .. _best.Where(each => each.Support.Key != from.Key).Take(wanted)
                .Select(each => new Proposal(each.Support, _count * Math.Log(each.Value / present))),
        ];
        if (nearest is not null && !proposals.Exists(each => each.Support.Key == nearest.Key))
            proposals.Add(new Proposal(nearest, _count * Math.Log(Begin(nearest) / present)));
        return proposals;
    }

    private static Support After(IEnumerable<int> members, Move move) =>
        new(members.Append(move.Added).Where(column => column >= 0 && column != move.Dropped));

    /// <summary>From steps to the coefficients themselves, so that a term that is left out is at 0. Adds the ridge.</summary>
    private void MoveOrigin(double[] coefficients)
    {
        for (int column = _first; column < _last; column++)
        {
            if (coefficients[column] == 0)
                continue;
            Dense.AddScaled(-coefficients[column], Row(column), Row(_last));
            this[_last, _last] -= coefficients[column] * this[_last, column];
            for (int other = 0; other < _last; other++)
                this[other, _last] = this[_last, other];
        }
        for (int column = _first; column < _last; column++)
            this[column, column] += _space.Ridges[column];
    }

    /// <summary>Scales to a unit diagonal. A term that has no value somewhere gets zeros, and so is never added.</summary>
    [MethodImpl(SimdRow.Hot)]
    private void Equilibrate()
    {
        double[] scales = new double[_size];
        for (int i = 0; i < _size; i++)
            scales[i] = i == _last ? 1 : this[i, i] is > 0 and < double.PositiveInfinity ? 1 / Math.Sqrt(this[i, i]) : 0;
        for (int i = 0; i < _size; i++)
        {
            Span<double> row = Row(i);
            for (int j = 0; j < row.Length; j++)
                row[j] = scales[i] == 0 || scales[j] == 0 ? 0 : row[j] * scales[i] * scales[j];
        }
    }

    private Span<double> Row(int row) => _matrix.AsSpan(row * _size, _size);

    /// <summary>Makes a set the present one, and returns its value.</summary>
    private double Begin(Support support)
    {
        _start.CopyTo(_matrix, 0);
        Array.Clear(_isIn);
        Array.Clear(_freeFrom);
        _members.Clear();
        _penalty = 1;
        foreach (int column in support.Columns)
        {
            if (this[column, column] > LeastPivot / 1000)
                Toggle(column);
        }
        return ValueOf(this[_last, _last], _penalty);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double ValueOf(double squares, double penalty) => ((squares > 0 ? squares : 0) + _floor) * penalty;

    /// <summary>Returns the first move.</summary>
    private Move? Search(bool offersNeighbours)
    {
        (Move? first, double least) = (null, ValueOf(this[_last, _last], _penalty));
        Offer(new Move(-1, -1, least));
        for (int turn = 0, idle = 0; idle < Patience; turn++)
        {
            if (BestMove(turn, least, offersNeighbours && turn == 0) is not { } move)
                break;
            first ??= move;
            Offer(move);
            foreach (int column in (ReadOnlySpan<int>)[move.Dropped, move.Added])
            {
                if (column < 0)
                    continue;
                Toggle(column);
                // The tenure varies, so that the search falls into no short cycle.
                _freeFrom[column] = turn + 1 + Math.Min(Tenure + (turn % 4), (_last - _first) / 3);
            }
            (least, idle) = move.Value < least * (1 - 1e-9) ? (move.Value, 0) : (least, idle + 1);
        }
        return first;
    }

    /// <summary>Among those that are not tabu, or that would give a new best.</summary>
    [MethodImpl(SimdRow.Hot)]
    private Move? BestMove(int turn, double least, bool offersAll)
    {
        var best = new Move(-1, -1, double.MaxValue);
        ReadOnlySpan<double> gradient = Row(_last);
        for (int column = _first; column < _last; column++)
            _diagonal[column] = this[column, column];
        // First with no term dropped, then with each in turn.
        for (int place = -1; place < _members.Count; place++)
        {
            int dropped = place < 0 ? -1 : _members[place];
            ReadOnlySpan<double> link = Row(place < 0 ? _last : dropped);
            double inverse = place < 0 ? 0 : 1 / _diagonal[dropped], shift = inverse * link[_last];
            double squares = gradient[_last] - (shift * link[_last]),
                penalty = place < 0 ? _penalty : _penalty / _factors[dropped];
            bool isTabu = place >= 0 && _freeFrom[dropped] > turn;
            if (place >= 0)
                Consider(new Move(dropped, -1, ValueOf(squares, penalty)), isTabu);
            for (int added = _first; added < _last && _members.Count - (place < 0 ? 0 : 1) < _space.MaxTerms; added++)
            {
                double pivot = _diagonal[added] - (inverse * link[added] * link[added]);
                double slope = gradient[added] - (shift * link[added]);
                double value = ValueOf(squares - (slope * slope / pivot), penalty * _factors[added]);
                if ((value < best.Value || offersAll) && pivot > LeastPivot && !_isIn[added])
                    Consider(new Move(dropped, added, value), isTabu || _freeFrom[added] > turn);
            }
        }
        return best.Value < double.MaxValue ? best : null;

        void Consider(Move move, bool isTabu)
        {
            if (offersAll)
                Offer(move);
            if (move.Value < best.Value && (!isTabu || move.Value < least * (1 - 1e-9)))
                best = move;
        }
    }

    private void Offer(Move move)
    {
        if (!(move.Value < _worst))
            return;
        Support support = After(_members, move);
        if (support.Count > _space.MaxTerms || _best.Exists(each => each.Support.Key == support.Key))
            return;
        _best.Insert(_best.FindLastIndex(each => each.Value <= move.Value) + 1, (support, move.Value));
        if (_best.Count > _wanted)
            _best.RemoveAt(_wanted);
        _worst = _best.Count == _wanted ? _best[^1].Value : double.MaxValue;
    }

    private void Toggle(int column)
    {
        Stop.ThrowIfCancellationRequested();
        Sweep(column);
        if (_isIn[column])
            _members.Add(column);
        else
            _members.Remove(column);
        _penalty = _isIn[column] ? _penalty * _factors[column] : _penalty / _factors[column];
    }

    /// <summary>Takes a column into the regression, or out again. The corner is then the least sum of squares.</summary>
    [MethodImpl(SimdRow.Hot)]
    private void Sweep(int column)
    {
        Span<double> pivotRow = Row(column);
        double inverse = 1 / pivotRow[column], signed = (_isIn[column] = !_isIn[column]) ? inverse : -inverse;
        for (int i = 0; i < _size; i++)
        {
            if (i != column && pivotRow[i] != 0)
                Dense.AddScaled(-pivotRow[i] * inverse, pivotRow, Row(i));
        }
        for (int i = 0; i < _size; i++)
            this[i, column] = pivotRow[i] *= signed;
        pivotRow[column] = -inverse;
    }

    /// <summary>A column is −1 where there is none.</summary>
    private readonly record struct Move(int Dropped, int Added, double Value);
}
