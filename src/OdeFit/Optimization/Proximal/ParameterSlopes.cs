using OdeFit.Numerics;
using OdeFit.Symbolic;

namespace OdeFit.Optimization.Proximal;

/// <summary>One record's share of the normal equations of E in the parameters.</summary>
internal sealed class ParameterSlopes
{
    private readonly FidelityRecord _record;
    private readonly Partial[] _partials;
    private readonly int[] _columns;
    private readonly SeriesBlock[] _slopes;
    private readonly Product[] _products;
    private readonly double[] _sums;
    private readonly RecordParts.Work _linearize;

    /// <param name="record">The record.</param>
    /// <param name="columns">For each of the rates' partials by a parameter, its unknown's column; −1 if it is held.</param>
    public ParameterSlopes(FidelityRecord record, int[] columns)
    {
        (_record, _partials, _columns, _linearize) = (record, record.Kernels.ParameterPartials, columns, Linearize);
        List<Product> products = [];
        int widest = 0;
        for (int k = 0, first = 0; k < _partials.Length; k++)
        {
            first = _partials[first].Row == _partials[k].Row ? first : k;
            widest = Math.Max(widest, k - first + 1);
            for (int other = first; other <= k && columns[k] >= 0; other++)
            {
                if (columns[other] >= 0)
                    products.Add(new Product(k, other, first));
            }
        }
        _products = [.. products];
        _sums = new double[record.Parts.Count * _products.Length * 2];
        _slopes =
            [.. Enumerable.Range(0, record.Parts.ThreadCount).Select(_ => new SeriesBlock(widest + 1, record.Parts.Length))];
    }

    /// <summary>Adds JᵀJ and Jᵀ·defects at a point to the equations, and returns the record's E there.</summary>
    public double AddTo(NormalEquations equations, double[] point)
    {
        _record.TakeParameters(point);
        double fidelity = _record.Parts.Sum(_linearize);
        for (int at = 0; at < _sums.Length;)
        {
            foreach (Product product in _products)
            {
                (int a, int b) = (_columns[product.Partial], _columns[product.Other]);
                equations.Add(a, b, _sums[at]);
                if (product.Partial == product.Other)
                    equations.Gradient[a] += _sums[at + 1];
                else
                    equations.Add(b, a, _sums[at]);
                at += 2;
            }
        }
        return fidelity;
    }

    private double Linearize(FidelityRecord part, int index, int thread)
    {
        double fidelity = part.Evaluate(part.Kernels.WithParameterPartials);
        SeriesBlock slopes = _slopes[thread];
        (int at, int last, double own) = (index * _products.Length * 2, -1, 0);
        foreach ((int k, int other, int first) in _products)
        {
            int state = _partials[k].Row;
            // The defects are linear in f, so their derivative is the defect of ∂f/∂θ with no states: the last row is zeros.
            if (k != last)
            {
                own = part.Scheme.Defects(
                    ref slopes.Start(slopes.Rows - 1),
                    ref part.Rates.Start(part.StateCount + k),
                    part.Weights[state],
                    ref slopes.Start(k - first)
                );
            }
            _sums[at++] = other == k ? own : Dense.Dot(slopes.Whole(k - first), slopes.Whole(other - first));
            _sums[at++] = other == k ? Dense.Dot(slopes.Whole(k - first), part.Defects.Whole(state)) : 0;
            last = k;
        }
        return fidelity;
    }

    /// <summary>Two partials of one state's rate, and the first of that rate's partials.</summary>
    private readonly record struct Product(int Partial, int Other, int First);
}
