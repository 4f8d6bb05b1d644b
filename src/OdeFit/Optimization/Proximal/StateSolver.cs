using OdeFit.Integration;
using OdeFit.Numerics;
using static OdeFit.Numerics.SeriesMath;

namespace OdeFit.Optimization.Proximal;

/// <summary>
/// Minimises E(X + s) + λ‖s‖² over the states of a record, by Gauss-Newton with matrix-free conjugate gradients:
/// JᵀJ + λI is well conditioned, and each product is a few vector passes. Steps are held multiplied by the record's weights.
/// It allocates nothing once made.
/// </summary>
internal sealed class StateSolver
{
    /// <summary>The step is found to this relative accuracy: its error is at most ‖gradient‖/λ.</summary>
    public const double Accuracy = 1e-4;

    private const int MaxNewtonSteps = 100;

    private readonly FidelityRecord _record;
    private readonly FactoredJacobian.Entry[] _entries;
    private readonly double[] _factors;
    private readonly double _lambda;
    private readonly int _rows;
    private readonly SeriesBlock _centre, _move, _gradient, _direction, _product, _scratch, _ones;
    private SeriesBlock _step;
    private int _from, _to, _passesLeft;

    public StateSolver(FidelityRecord record, double lambda)
    {
        (_record, _entries, _lambda, _rows) = (record, record.Kernels.Jacobian.Entries, lambda, record.StateCount);
        (_factors, _ones) = (new double[_entries.Length], new SeriesBlock(1, record.States.Length));
        _ones[0].Fill(1);
        (_centre, _move, _gradient) = (New(), New(), New());
        // Conjugate gradients borrow the rows of f and of the defects, which are evaluated anew afterwards, to stay in the cache.
        (_direction, _product) = (record.Rates, record.Defects);
        _step = _scratch = new SeriesBlock(2, record.States.Length);

        SeriesBlock New() => new(_rows, record.States.Length);
    }

    public FidelityRecord Record => _record;

    /// <summary>The record's fidelity must be that of its present states and parameters, and is so again afterwards.</summary>
    /// <param name="step">A guess at the step, which becomes the step.</param>
    /// <param name="from">The first time at which the states may move.</param>
    /// <param name="to">The first after that at which they may not.</param>
    /// <param name="maxPasses">A limit on the passes of conjugate gradients.</param>
    public void Minimize(SeriesBlock step, int from, int to, int maxPasses)
    {
        (_step, _from, _to, _passesLeft) = (step, from, to, maxPasses);
        _record.EvaluateFactors(_factors);
        for (int k = 0; k < _entries.Length; k++)
            _factors[k] *= _record.Weights[_entries[k].Row] / _record.Weights[_entries[k].Column];
        _record.States.Flat(_rows).CopyTo(_centre.Flat(_rows));
        double cost = TryGuess(_record.Fidelity, out double stepSquared),
            floor = 0;
        for (int newton = 0; newton < MaxNewtonSteps && _passesLeft > 0; newton++)
        {
            double slope = Differentiate();
            floor = newton == 0 ? Math.Max(1e-18 * slope, 1e-26 * cost) : floor;
            if (!(slope > Math.Max(floor, Enough(stepSquared))))
                return;
            Solve(slope, Math.Max(floor, stepSquared > 0 ? Math.Max(Enough(stepSquared) / 16, 1e-8 * slope) : 1e-6 * slope));
            if (!Search(ref cost, ref stepSquared))
                return;
        }
    }

    private double Enough(double stepSquared) => Accuracy * Accuracy * _lambda * _lambda * stepSquared;

    /// <summary>Takes the guessed step if that is downhill from <paramref name="unmoved"/>, and returns the cost.</summary>
    private double TryGuess(double unmoved, out double stepSquared)
    {
        Confine(_step);
        double cost = Place(out stepSquared);
        if (cost <= unmoved || stepSquared == 0)
            return cost;
        _step.Flat(_rows).Clear();
        return Place(out stepSquared);
    }

    /// <summary>Puts the states at centre + step, takes the Jacobian there, and returns the cost.</summary>
    private double Place(out double stepSquared)
    {
        for (int state = 0; state < _rows; state++)
            Combine(1 / _record.Weights[state], _step.Whole(state), 1, _centre.Whole(state), _record.States.Whole(state));
        stepSquared = Dense.Dot(_step.Flat(_rows), _step.Flat(_rows));
        return _record.Evaluate(_record.Kernels.WithJacobian) + (_lambda * stepSquared);
    }

    /// <summary>
    /// Steps against the move, halving it until the cost falls. False, with the step unchanged, if it never does.
    /// </summary>
    private bool Search(ref double cost, ref double stepSquared)
    {
        Span<double> step = _step.Flat(_rows),
            kept = _gradient.Flat(_rows);
        step.CopyTo(kept);
        for (double length = 1; length > 1e-4; length /= 2)
        {
            Combine(-length, _move.Flat(_rows), 1, kept, step);
            if (Place(out double squared) is var lower && lower <= cost)
            {
                bool hasGained = lower < cost;
                (cost, stepSquared) = (lower, squared);
                return hasGained;
            }
        }
        kept.CopyTo(step);
        Place(out _);
        return false;
    }

    /// <summary>Sets the gradient to Jᵀ·defects + λ·step, and returns its squared length.</summary>
    private double Differentiate()
    {
        Combine(_lambda, _step.Flat(_rows), 0, _step.Flat(_rows), _gradient.Flat(_rows));
        for (int state = 0, k = 0; state < _rows; state++)
            k = AddTransposed(state, k, ref _record.Defects.Start(state), _gradient);
        Confine(_gradient);
        return Dense.Dot(_gradient.Flat(_rows), _gradient.Flat(_rows));
    }

    /// <summary>
    /// Conjugate gradients on (JᵀJ + λI)·move = gradient, until the squared residual is below the target. The residual takes
    /// the gradient's place.
    /// </summary>
    private void Solve(double squared, double target)
    {
        Span<double> move = _move.Flat(_rows),
            residual = _gradient.Flat(_rows),
            direction = _direction.Flat(_rows),
            product = _product.Flat(_rows);
        move.Clear();
        residual.CopyTo(direction);
        Combine(_lambda, residual, 0, residual, product);
        double directionSquared = squared;
        for (long pass = 0; squared > target && pass < 100 + (2L * move.Length) && _passesLeft-- > 0; pass++)
        {
            double length = squared / ((_lambda * directionSquared) + AddNormalProduct());
            if (!(length > 0 && double.IsFinite(length)))
                return;
            double next = Combine(-length, product, 1, residual, residual);
            directionSquared = Advance((length, next / squared, _lambda), residual, direction, move, product);
            squared = next;
        }
    }

    /// <summary>product += JᵀJ·direction, one state's equations at a time. Returns ‖J·direction‖².</summary>
    private double AddNormalProduct()
    {
        double squared = 0;
        for (int state = 0, first = 0; state < _rows; state++)
        {
            _scratch.Whole(0).Clear();
            for (int k = first; k < _entries.Length && _entries[k].Row == state; k++)
                AddProduct(_factors[k], Series(k), _direction.Whole(_entries[k].Column), _scratch.Whole(0));
            squared += _record.Scheme.Defects(ref _direction.Start(state), ref _scratch.Start(0), 1, ref _scratch.Start(1));
            first = AddTransposed(state, first, ref _scratch.Start(1), _product);
        }
        Confine(_product);
        return squared;
    }

    /// <summary>
    /// Adds Jᵀ·row for one state's equations, whose entries begin at <paramref name="k"/>. Returns where they end.
    /// </summary>
    private int AddTransposed(int state, int k, ref double row, SeriesBlock sum)
    {
        _record.Scheme.Transpose(ref row, ref sum.Start(state), ref _scratch.Start(0));
        for (; k < _entries.Length && _entries[k].Row == state; k++)
            AddProduct(_factors[k], Series(k), _scratch.Whole(0), sum.Whole(_entries[k].Column));
        return k;
    }

    private Span<double> Series(int k) =>
        _entries[k].Series is var series && series == FactoredJacobian.Ones
            ? _ones.Whole(0)
            : (series < _rows ? _record.States : _record.Rates).Whole(series);

    /// <summary>Zeroes what this step may not move.</summary>
    private void Confine(SeriesBlock block)
    {
        for (int state = 0; state < _rows; state++)
        {
            int from = _record.IsPinned[state] ? Math.Max(1, _from) : _from;
            if (from > 0)
                block[state][..from].Clear();
            if (_to < block.Length)
                block[state][_to..].Clear();
        }
    }
}
