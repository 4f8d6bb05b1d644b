using OdeFit.Numerics;

namespace OdeFit.Methods.Bayes;

/// <summary>
/// A sum of squared sparse rows that is a band with a dense border, and then its Cholesky factor L. As an estimate of a
/// posterior's precision, it lets a sampler move as if every direction were alike.
/// </summary>
internal sealed class Metric(int banded, int reach, int border, bool[] isHeld)
{
    private readonly BandMatrix _band = new(banded, reach), _corner = new(border, Math.Max(0, border - 1));
    private readonly double[][] _edges = [.. Enumerable.Range(0, border).Select(_ => new double[banded])];
    private readonly List<(int Place, double Value)> _row = [];

    /// <summary>Adds to one element of the row that is being put together.</summary>
    public void Put(int place, double value)
    {
        if (isHeld[place] || value == 0)
            return;
        int at = _row.Count - 1;
        while (at >= 0 && _row[at].Place != place)
            at--;
        if (at < 0)
            _row.Add((place, value));
        else
            _row[at] = (place, _row[at].Value + value);
    }

    /// <summary>Adds the row's weighted square, and begins another.</summary>
    public void Commit(double weight)
    {
        for (int a = 0; a < _row.Count; a++)
        {
            for (int b = 0; b <= a; b++)
                Entry(Math.Max(_row[a].Place, _row[b].Place), Math.Min(_row[a].Place, _row[b].Place)) +=
                    weight * _row[a].Value * _row[b].Value;
        }
        _row.Clear();
    }

    public void AddDiagonal(int place, double weight) => Entry(place, place) += weight;

    /// <summary>False if the sum is not positive definite.</summary>
    public bool Factor()
    {
        for (int i = 0; i < isHeld.Length; i++)
            Entry(i, i) = isHeld[i] ? 1 : Entry(i, i) * (1 + 1e-12);
        if (!_band.Factor())
            return false;
        for (int a = 0; a < border; a++)
        {
            _band.Forward(_edges[a]);
            for (int b = 0; b <= a; b++)
                _corner[a, b] -= Dense.Dot(_edges[a], _edges[b]);
        }
        return _corner.Factor();
    }

    /// <summary>Replaces a gradient by L⁻¹ times it, with zero for what is held.</summary>
    public void Whiten(Span<double> gradient)
    {
        _band.Forward(gradient);
        for (int a = 0; a < border; a++)
            gradient[banded + a] -= Dense.Dot(_edges[a], gradient);
        _corner.Forward(gradient[banded..]);
        for (int i = 0; i < isHeld.Length; i++)
            gradient[i] = isHeld[i] ? 0 : gradient[i];
    }

    /// <summary>Replaces a whitened step by L⁻ᵀ times it.</summary>
    public void Color(Span<double> step)
    {
        _corner.Backward(step[banded..]);
        for (int a = 0; a < border; a++)
            Dense.AddScaled(-step[banded + a], _edges[a], step);
        _band.Backward(step);
    }

    private ref double Entry(int row, int column) => ref row < banded ? ref _band[row, column]
        : ref column < banded ? ref _edges[row - banded][column] : ref _corner[row - banded, column - banded];
}
