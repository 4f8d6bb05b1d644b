using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using OdeFit.Methods.Discovering.Setup;
using OdeFit.Numerics;
using OdeFit.Symbolic;

namespace OdeFit.Methods.Discovering.Fitting;

/// <summary>
/// One classical Runge-Kutta step from each of 64 nodes at once, with its exact derivatives. They come from the discrete adjoint:
/// G = ∂(end)/∂(a stage's rate) is found backwards, and then a coefficient costs D operations for each stage, not D².
/// </summary>
internal sealed class RungeKuttaTile
{
    public const int Lanes = 64;

    private const int Stages = 4;

    // The first and last stage lie a hair inside the step, so that a switch at a node is on the right side in both its steps.
    private static readonly double[] Instants = [1e-9, 0.5, 0.5, 1 - 1e-9], Advances = [0, 0.5, 0.5, 1];
    private static readonly double[] Weights = [1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6];

    private readonly TermSpace _space;
    private readonly TermKernels _kernels;
    private readonly NodeGrid _grid;
    private readonly int _states;
    private readonly SeriesBlock _arguments, _starts, _rates, _steps, _product;
    private readonly SeriesBlock[] _values = new SeriesBlock[Stages], _jacobians = new SeriesBlock[Stages];
    private readonly SeriesBlock[] _adjoints = new SeriesBlock[Stages];
    private readonly bool[] _isCoupled;

    public RungeKuttaTile(TermSpace space)
    {
        (_space, _kernels, _grid, _states) = (space, space.Kernels, space.Grid, space.StateCount);
        (_arguments, _starts, _rates, _steps) = (Block(_kernels.SlotCount), Block(_states), Block(_states), Block(1));
        (_product, Transitions, Defects) = (Block(_states * _states), Block(_states * _states), Block(_states));
        (Sensitivities, _isCoupled) = (Block(0), new bool[_states * _states]);
        for (int stage = 0; stage < Stages; stage++)
        {
            (_values[stage], _jacobians[stage], _adjoints[stage]) =
                (Block(_kernels.Series.OutputCount), Block(_states * _states), Block(_states * _states));
        }
    }

    /// <summary>For each state: where the step ends, less the next node's value.</summary>
    public SeriesBlock Defects { get; }

    /// <summary>∂(end)/∂(start), by rows.</summary>
    public SeriesBlock Transitions { get; }

    /// <summary>∂(end)/∂(coefficient): D rows for each of the kernels' rate parameters, then for each term asked for.</summary>
    public SeriesBlock Sensitivities { get; private set; }

    /// <summary>Each output of the kernel at every node.</summary>
    public double[][] Tabulate(TermFit at)
    {
        double[][] table = [.. Enumerable.Range(0, _kernels.Series.OutputCount).Select(_ => new double[_grid.Count])];
        for (int first = 0; first < _grid.Count; first += Lanes)
        {
            Load(at, first);
            Evaluate(0, first);
            for (int row = 0; row < table.Length; row++)
                _values[0][row][..Math.Min(Lanes, _grid.Count - first)].CopyTo(table[row].AsSpan(first));
        }
        return table;
    }

    /// <param name="at">The coefficients and the states.</param>
    /// <param name="first">The first node.</param>
    /// <param name="terms">The columns to differentiate by. They include all whose coefficients are not 0.</param>
    [MethodImpl(SimdRow.Hot)]
    public void Linearize(TermFit at, int first, ReadOnlySpan<int> terms)
    {
        Load(at, first);
        Array.Clear(_isCoupled);
        int following = Math.Min(Lanes, _grid.Count - first - 1);
        for (int i = 0; i < _states; i++)
        {
            _starts[i].CopyTo(Defects[i]);
            Dense.AddScaled(-1, at.States.AsSpan((i * _grid.Count) + first + 1, following), Defects[i]);
        }
        for (int stage = 0; stage < Stages; stage++)
        {
            Evaluate(stage, first);
            Combine(stage, at.Coefficients, terms);
            for (int i = 0; i < _states; i++)
                AddProduct(Weights[stage], Row(_steps, 0), Row(_rates, i), Row(Defects, i));
        }
        SweepBack();
        Differentiate(terms);
    }

    private static SeriesBlock Block(int rows) => new(rows, Lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Span<Quad> Row(SeriesBlock block, int row) =>
        MemoryMarshal.CreateSpan(ref Unsafe.As<double, Quad>(ref block.Start(row)), Lanes / SimdRow.Lanes);

    /// <summary>sum += factor·a·b.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddProduct(double factor, Span<Quad> a, Span<Quad> b, Span<Quad> sum)
    {
        for (int v = 0; v < Lanes / SimdRow.Lanes; v++)
            sum[v] = SimdRow.MultiplyAdd(a[v] * factor, b[v], sum[v]);
    }

    /// <summary>Past the grid's end the lanes keep what they held, and are never read.</summary>
    [MethodImpl(SimdRow.Hot)]
    private void Load(TermFit at, int first)
    {
        int count = Math.Min(Lanes, _grid.Count - first);
        _grid.Steps.AsSpan(first, count).CopyTo(_steps[0]);
        for (int i = 0; i < _states; i++)
            at.States.AsSpan((i * _grid.Count) + first, count).CopyTo(_starts[i]);
        foreach (int parameter in _kernels.RateParameters)
        {
            Span<double> row = _arguments[_kernels.FirstParameterSlot + parameter];
            for (int lane = 0, end; lane < count; lane = end)
            {
                int experiment = _grid.ExperimentOf[first + lane];
                end = Math.Min(count, _grid.FirstNode[experiment + 1] - first);
                row[lane..end].Fill(_space.Known.ValueOf(experiment, parameter, at.Coefficients));
            }
        }
    }

    [MethodImpl(SimdRow.Hot)]
    private void Evaluate(int stage, int first)
    {
        int count = Math.Min(Lanes, _grid.Count - first);
        for (int i = 0; i < _states; i++)
        {
            _starts[i].CopyTo(_arguments[i]);
            if (stage > 0)
                AddProduct(Advances[stage], Row(_steps, 0), Row(_rates, i), Row(_arguments, i));
        }
        _grid.Times.AsSpan(first, count).CopyTo(_arguments[_kernels.TimeSlot]);
        SimdRow.AddScaled(Instants[stage], Row(_steps, 0), Row(_arguments, _kernels.TimeSlot));
        for (int input = 0; input < _grid.Inputs.Length; input++)
        {
            int slot = _kernels.TimeSlot + 1 + input;
            _grid.Inputs[input].AsSpan(first, count).CopyTo(_arguments[slot]);
            _grid.InputSlopes[input].AsSpan(first, count).CopyTo(_product[0]);
            AddProduct(Advances[stage], Row(_steps, 0), Row(_product, 0), Row(_arguments, slot));
        }
        _kernels.Series.Evaluate(_arguments, [], _values[stage]);
    }

    /// <summary>The candidate's rates and their Jacobian: the known part's, plus each term's times its coefficient.</summary>
    [MethodImpl(SimdRow.Hot)]
    private void Combine(int stage, double[] coefficients, ReadOnlySpan<int> terms)
    {
        (SeriesBlock values, SeriesBlock jacobian) = (_values[stage], _jacobians[stage]);
        values.Flat(_states).CopyTo(_rates.Flat(_states));
        jacobian.Flat(jacobian.Rows).Clear();
        for (int p = 0; p < _kernels.RatePartials.Length; p++)
        {
            if (_kernels.RatePartials[p] is { By: (VariableKind.State, var by), Row: var state })
                AddPartial(state, by, 1, _kernels.RatePartialRow(p));
        }
        foreach (int column in terms)
        {
            if (coefficients[column] == 0)
                continue;
            (int state, int term) = (_space.StateOf(column), _space.TermOf(column));
            SimdRow.AddScaled(coefficients[column], Row(values, _kernels.TermRow(term)), Row(_rates, state));
            for (int p = _kernels.FirstPartialOf[term]; p < _kernels.FirstPartialOf[term + 1]; p++)
                AddPartial(state, _kernels.TermPartials[p].By.Index, coefficients[column], _kernels.TermPartialRow(p));
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        void AddPartial(int state, int by, double factor, int row)
        {
            _isCoupled[(state * _states) + by] = true;
            SimdRow.AddScaled(factor, Row(values, row), Row(jacobian, (state * _states) + by));
        }
    }

    /// <summary>Gₛ = h·(bₛI + aₛ₊₁Gₛ₊₁Jₛ₊₁), and the transition is I + ΣGₛJₛ.</summary>
    [MethodImpl(SimdRow.Hot)]
    private void SweepBack()
    {
        int n = _states, entries = n * n;
        Transitions.Flat(entries).Clear();
        for (int i = 0; i < n; i++)
            Transitions[(i * n) + i].Fill(1);
        for (int stage = Stages - 1; stage >= 0; stage--)
        {
            SeriesBlock adjoint = _adjoints[stage];
            adjoint.Flat(entries).Clear();
            for (int i = 0; i < n; i++)
                SimdRow.AddScaled(Weights[stage], Row(_steps, 0), Row(adjoint, (i * n) + i));
            for (int entry = 0; entry < entries && stage + 1 < Stages; entry++)
                AddProduct(Advances[stage + 1], Row(_steps, 0), Row(_product, entry), Row(adjoint, entry));
            _product.Flat(entries).Clear();
            for (int entry = 0; entry < entries; entry++)
            {
                (int k, int j) = Math.DivRem(entry, n);
                for (int i = 0; i < n && _isCoupled[entry]; i++)
                    AddProduct(1, Row(adjoint, (i * n) + k), Row(_jacobians[stage], entry), Row(_product, (i * n) + j));
            }
            Dense.AddScaled(1, _product.Flat(entries), Transitions.Flat(entries));
        }
    }

    [MethodImpl(SimdRow.Hot)]
    private void Differentiate(ReadOnlySpan<int> terms)
    {
        int parameters = _kernels.RateParameters.Length, rows = (parameters + terms.Length) * _states;
        if (Sensitivities.Rows < rows)
            Sensitivities = Block(Math.Min(4 * rows, (parameters + _space.Count) * _states));
        Sensitivities.Flat(parameters * _states).Clear();
        for (int p = 0; p < _kernels.RatePartials.Length; p++)
        {
            if (_kernels.RatePartials[p] is { By: (VariableKind.Parameter, var by), Row: var state })
                Carry(state, _kernels.RatePartialRow(p), Array.IndexOf(_kernels.RateParameters, by), adds: true);
        }
        for (int place = 0; place < terms.Length; place++)
            Carry(_space.StateOf(terms[place]), _kernels.TermRow(_space.TermOf(terms[place])), parameters + place, adds: false);
    }

    /// <summary>Carries an addition to one state's rate through the stages to the end of the step.</summary>
    [MethodImpl(SimdRow.Hot)]
    private void Carry(int state, int valueRow, int place, bool adds)
    {
        Span<Quad> a = Row(_values[0], valueRow), b = Row(_values[1], valueRow);
        Span<Quad> c = Row(_values[2], valueRow), d = Row(_values[3], valueRow);
        for (int i = 0; i < _states; i++)
        {
            int entry = (i * _states) + state;
            Span<Quad> first = Row(_adjoints[0], entry), second = Row(_adjoints[1], entry), third = Row(_adjoints[2], entry);
            Span<Quad> fourth = Row(_adjoints[3], entry), target = Row(Sensitivities, (place * _states) + i);
            for (int v = 0; v < Lanes / SimdRow.Lanes; v++)
            {
                Quad sum = SimdRow.MultiplyAdd(first[v], a[v], second[v] * b[v])
                    + SimdRow.MultiplyAdd(third[v], c[v], fourth[v] * d[v]);
                target[v] = adds ? target[v] + sum : sum;
            }
        }
    }
}
