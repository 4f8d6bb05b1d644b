using System.Runtime.CompilerServices;
using OdeFit.Numerics;

namespace OdeFit.Methods.MeanField;

/// <summary>A monomial at every time, or the process's slope of a state.</summary>
/// <param name="Factor">Its known factor at each time.</param>
/// <param name="Parameter">Its place among the estimated parameters, or one past them if it has none.</param>
/// <param name="States">The states that it multiplies.</param>
/// <param name="IsSlope">Whether −D acts on it.</param>
internal sealed record Term(double[] Factor, int Parameter, int[] States, bool IsSlope = false);

/// <summary>
/// One equation's residual r = f − D(x − mean) in one experiment, as a sum of terms, and the exact expectation of rᵀ(A + γI)⁻¹r
/// under independent factors. Each pair of terms needs only first and second moments, as no state occurs twice in a term.
/// </summary>
internal sealed class MatchedEquation
{
    private readonly Term[] _terms;
    private readonly StateBelief[] _beliefs;
    private readonly int _n;
    private readonly double[] _left, _right, _row;

    // For a pair of terms, by whether the first and the second is the slope.
    private readonly double[][][] _weights;

    public MatchedEquation(int state, IEnumerable<Term> terms, SmoothProcess process, double gamma, StateBelief[] beliefs)
    {
        (_beliefs, _n) = (beliefs, beliefs[state].Mean.Length);
        (_left, _right, _row, _terms) = (new double[_n], new double[_n], new double[_n], [.. terms]);
        double[] precision = process.MismatchPrecision(gamma),
            negated = [.. Dense.Transposed(process.Slope, _n).Select(value => -value)];
        double[] mixed = Dense.TimesTransposed(negated, precision, _n);
        _weights = [[precision, Dense.Transposed(mixed, _n)], [mixed, Dense.TimesTransposed(mixed, negated, _n)]];
    }

    /// <summary>The two terms of −D(x − mean).</summary>
    public static Term[] SlopeTerms(int state, SmoothProcess process, int times, int noParameter) =>
    [
        new([.. Enumerable.Repeat(1.0, times)], noParameter, [state], IsSlope: true),
        new([.. Enumerable.Repeat(-process.Mean, times)], noParameter, [], IsSlope: true),
    ];

    /// <summary>Adds to the symmetric M for which the expectation over the states is (θ, 1)ᵀM(θ, 1).</summary>
    public void AddForParameters(double[,] quadratic)
    {
        for (int a = 0; a < _terms.Length; a++)
        {
            for (int b = 0; b <= a; b++)
            {
                Prepare(_terms[a], _terms[b], -1, out int[] shared);
                double sum = 0;
                for (int i = 0; i < _n; i++)
                    sum += _left[i] * Dense.Dot(Row(_terms[a], _terms[b], shared, i), _right);
                quadratic[_terms[a].Parameter, _terms[b].Parameter] += sum;
                quadratic[_terms[b].Parameter, _terms[a].Parameter] += a == b ? 0 : sum;
            }
        }
    }

    /// <summary>Adds the P and h for which the expectation over all else is xᵀPx − 2hᵀx + constant, for one state's x.</summary>
    /// <param name="state">That state.</param>
    /// <param name="moments">E[(θ, 1)(θ, 1)ᵀ].</param>
    /// <param name="precision">P.</param>
    /// <param name="shift">h.</param>
    public void AddForState(int state, double[,] moments, double[] precision, double[] shift)
    {
        foreach (Term first in _terms.Where(term => term.States.Contains(state)))
        {
            foreach (Term second in _terms)
            {
                Prepare(first, second, state, out int[] shared);
                (double moment, bool isSquare) = (moments[first.Parameter, second.Parameter], second.States.Contains(state));
                for (int i = 0; i < _n; i++)
                {
                    ReadOnlySpan<double> row = Row(first, second, shared, i);
                    if (!isSquare)
                    {
                        shift[i] -= moment * _left[i] * Dense.Dot(row, _right);
                        continue;
                    }
                    Dense.Multiply(row, _right, _row);
                    Dense.AddScaled(moment * _left[i], _row, precision.AsSpan(i * _n));
                }
            }
        }
    }

    /// <summary>
    /// Multiplies each term's factor by the means of the states that only it has, and lists those that both have.
    /// </summary>
    private void Prepare(Term first, Term second, int skipped, out int[] shared)
    {
        shared = Array.FindAll(first.States, state => state != skipped && second.States.Contains(state));
        Fill(first, second, _left);
        Fill(second, first, _right);

        void Fill(Term term, Term other, double[] product)
        {
            term.Factor.CopyTo(product, 0);
            foreach (int state in term.States)
            {
                if (state != skipped && !other.States.Contains(state))
                    Dense.Multiply(product, _beliefs[state].Mean, product);
            }
        }
    }

    /// <summary>A row of the pair's weights, times the second moments of the shared states.</summary>
    [MethodImpl(SimdRow.Hot)]
    private ReadOnlySpan<double> Row(Term first, Term second, int[] shared, int i)
    {
        ReadOnlySpan<double> row = _weights[first.IsSlope ? 1 : 0][second.IsSlope ? 1 : 0].AsSpan(i * _n, _n);
        foreach (int state in shared)
        {
            Dense.Multiply(row, _beliefs[state].Square.AsSpan(i * _n, _n), _row);
            row = _row;
        }
        return row;
    }
}
