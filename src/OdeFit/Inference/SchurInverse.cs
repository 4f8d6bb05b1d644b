using OdeFit.Numerics;

namespace OdeFit.Inference;

/// <summary>
/// A generalised inverse of information in blocks, as D + WΣWᵀ. For a block with own part A and links B, D is A⁺, the covariance
/// given the shared unknowns, and W is −A⁺B, the regression on them. Σ inverts the Schur complement. They are stored where
/// the pattern has A, B and the border.
/// </summary>
internal sealed class SchurInverse
{
    private readonly NormalEquations _information;
    private readonly BlockPattern _pattern;
    private readonly double[] _units, _matrix, _complement, _metric;
    private readonly int _shared;

    /// <param name="information">In blocks.</param>
    /// <param name="free">The unknowns to invert it over. The others' entries are 0.</param>
    /// <param name="matrix">Receives the inverse.</param>
    public SchurInverse(NormalEquations information, int[] free, double[] matrix)
    {
        (_information, _pattern, _matrix) = (information, information.Pattern!, matrix);
        (_shared, _units) = (_pattern.Shared.Length, new double[information.Size]);
        Array.ForEach(free, i => _units[i] = 1 / Math.Sqrt(information[i, i]));
        _complement = Dense.Of(_shared, (a, b) => Scaled(_pattern.Shared[a], _pattern.Shared[b]));
        _metric = Dense.Of(_shared, (a, b) => a == b ? 1 : 0);
        Array.Clear(matrix);
        Array.ForEach(_pattern.Blocks, Eliminate);
        InvertBorder();
        Rescale(_pattern, matrix, _units, 1);
    }

    /// <summary>Of unit length where the information has a unit diagonal.</summary>
    public List<(int[] Unknowns, double[] Values)> NullVectors { get; } = [];

    /// <summary>One entry of an inverse that is stored in this form.</summary>
    public static double Entry(BlockPattern pattern, double[] matrix, int row, int column)
    {
        (int own, int other) = pattern.BlockOf(row) < pattern.BlockOf(column) ? (column, row) : (row, column);
        double sum = pattern.BlockOf(own) == pattern.BlockOf(other) ? matrix[pattern.Cell(own, other)] : 0;
        if (pattern.BlockOf(own) < 0)
            return sum;
        DiagonalBlock block = pattern.Blocks[pattern.BlockOf(own)];
        for (int link = 0; link < block.Links.Length; link++)
        {
            sum += matrix[pattern.RowStart(own) + block.Own.Length + link]
                * Regress(pattern, matrix, other, matrix.AsSpan(block.Links[link] * pattern.Shared.Length));
        }
        return sum;
    }

    /// <summary>One component of W·<paramref name="shared"/>: how an unknown follows that move of the shared ones.</summary>
    public static double Regress(BlockPattern pattern, double[] matrix, int unknown, ReadOnlySpan<double> shared)
    {
        if (pattern.BlockOf(unknown) < 0)
            return shared[pattern.PlaceOf(unknown)];
        (DiagonalBlock block, double sum) = (pattern.Blocks[pattern.BlockOf(unknown)], 0);
        for (int link = 0; link < block.Links.Length; link++)
            sum += matrix[pattern.RowStart(unknown) + block.Own.Length + link] * shared[block.Links[link]];
        return sum;
    }

    /// <summary>Multiplies each entry of the inverse by the units of its row and its column, and by a factor.</summary>
    public static void Rescale(BlockPattern pattern, double[] matrix, double[] units, double factor)
    {
        int[] shared = pattern.Shared;
        for (int cell = 0; cell < shared.Length * shared.Length; cell++)
            matrix[cell] *= factor * units[shared[cell / shared.Length]] * units[shared[cell % shared.Length]];
        foreach (DiagonalBlock block in pattern.Blocks)
        {
            foreach (int i in block.Own)
            {
                for (int place = 0, cell = pattern.RowStart(i); place < block.Width; place++, cell++)
                {
                    double unit = units[pattern.Column(i, place)];
                    matrix[cell] *= place < block.Own.Length ? factor * units[i] * unit : unit == 0 ? 0 : units[i] / unit;
                }
            }
        }
    }

    private double Scaled(int i, int j) => _units[i] == 0 || _units[j] == 0 ? 0 : _information[i, j] * _units[i] * _units[j];

    private void Eliminate(DiagonalBlock block)
    {
        int[] own = Array.FindAll(block.Own, i => _units[i] > 0), links = block.Links;
        int m = own.Length;
        double[] scaled = Dense.Of(m, (a, b) => Scaled(own[a], own[b]));
        var inverse = ScaledInverse.Of(scaled, m);
        NullVectors.AddRange(inverse.NullVectors.Select(vector => (own, vector)));
        for (int k = 0; k < m * m; k++)
            _matrix[_pattern.Cell(own[k / m], own[k % m])] = inverse.Matrix[k];
        double[][] columns = Array.ConvertAll(links, link => Array.ConvertAll(own, i => Scaled(i, _pattern.Shared[link])));
        double[][] solved = Array.ConvertAll(columns, column => Dense.Times(inverse.Matrix, column));
        for (int a = 0; a < links.Length; a++)
        {
            for (int i = 0; i < m; i++)
                _matrix[_pattern.RowStart(own[i]) + block.Own.Length + a] = -solved[a][i];
            double[] back = Dense.Times(scaled, solved[a]);
            for (int b = 0; b < links.Length; b++)
            {
                // BᵀX + XᵀB − XᵀAX is BᵀA⁺B with an error of second order in that of X = A⁺B.
                _complement[(links[a] * _shared) + links[b]] -=
                    Dense.Dot(columns[a], solved[b]) + Dense.Dot(solved[a], columns[b]) - Dense.Dot(back, solved[b]);
                _metric[(links[a] * _shared) + links[b]] += Dense.Dot(solved[a], solved[b]);
            }
        }
    }

    /// <summary>
    /// A move v of the shared unknowns takes the others along, to a length of ‖Lᵀv‖ in all, where LLᵀ = WᵀW. So it is the
    /// eigenvalues of L⁻¹SL⁻ᵀ that say whether the whole information is flat.
    /// </summary>
    private void InvertBorder()
    {
        int[] free = [.. Enumerable.Range(0, _shared).Where(a => _units[_pattern.Shared[a]] > 0)];
        int m = free.Length;
        double[] Part(double[] square) => Dense.Of(m, (a, b) => square[(free[a] * _shared) + free[b]]);
        double[] Congruent(double[] by, double[] symmetric) =>
            Dense.TimesTransposed(Dense.TimesTransposed(by, symmetric, m), by, m);
        double[] factor = Part(_metric), whitening = new double[m * m];
        Cholesky.Factor(factor, m);
        for (int a = 0; a < m; a++)
        {
            double pivot = whitening[(a * m) + a] = 1 / factor[(a * m) + a];
            for (int b = 0; b < a; b++)
                Dense.AddScaled(-factor[(a * m) + b] * pivot, whitening.AsSpan(b * m, b + 1), whitening.AsSpan(a * m));
        }
        var inverse = ScaledInverse.Of(Congruent(whitening, Part(_complement)), m);
        double[] back = Dense.Transposed(whitening, m), covariance = Congruent(back, inverse.Matrix);
        for (int k = 0; k < m * m; k++)
            _matrix[(free[k / m] * _shared) + free[k % m]] = covariance[k];
        foreach (double[] vector in inverse.NullVectors)
        {
            double[] move = new double[_shared];
            foreach ((int a, double value) in free.Zip(Dense.Times(back, vector)))
                move[a] = value;
            int[] all = [.. Enumerable.Range(0, _units.Length)];
            NullVectors.Add((all, Array.ConvertAll(all, i => Regress(_pattern, _matrix, i, move))));
        }
    }
}
