namespace OdeFit.Numerics;

/// <summary>Variables that meet no others but one another and some shared ones.</summary>
/// <param name="Own">The variables.</param>
/// <param name="Links">The shared ones that they meet, by their places in <see cref="BlockPattern.Shared"/>.</param>
internal sealed record DiagonalBlock(int[] Own, int[] Links)
{
    public int Width => Own.Length + Links.Length;
}

/// <summary>
/// The shape of a symmetric matrix that is block diagonal but for a border of shared variables, and its layout in one array:
/// the shared variables' square, then a row for each variable of each block, over that block's own variables and its links.
/// </summary>
internal sealed class BlockPattern
{
    // Fewer variables are quicker to treat densely, and so is a pattern that saves less than this factor in operations.
    private const int MinVariables = 32, MinSaving = 8;

    private readonly int[] _blockOf, _placeOf, _rowStarts;

    /// <summary>Each of the variables 0, 1, 2... is either shared or in one block.</summary>
    public BlockPattern(int[] shared, DiagonalBlock[] blocks)
    {
        (Shared, Blocks, Size) = (shared, blocks, shared.Length + blocks.Sum(block => block.Own.Length));
        (_blockOf, _placeOf, _rowStarts) = (new int[Size], new int[Size], new int[Size]);
        foreach ((int place, int variable) in shared.Index())
            (_blockOf[variable], _placeOf[variable], _rowStarts[variable]) = (-1, place, place * shared.Length);
        Length = shared.Length * shared.Length;
        foreach ((int index, DiagonalBlock block) in blocks.Index())
        {
            foreach ((int place, int variable) in block.Own.Index())
                (_blockOf[variable], _placeOf[variable], _rowStarts[variable], Length) =
                    (index, place, Length, Length + block.Width);
        }
    }

    public int[] Shared { get; }

    public DiagonalBlock[] Blocks { get; }

    public int Size { get; }

    /// <summary>The number of entries stored.</summary>
    public int Length { get; }

    /// <summary>About the operations in a factorisation, on the scale where a dense one takes the cube of its size.</summary>
    public double Operations => Math.Pow(Shared.Length, 3) + Blocks.Sum(block => block.Own.Length * Math.Pow(block.Width, 2));

    /// <summary>
    /// The cheapest pattern for a sum of terms, each over a few variables; null if a dense matrix serves as well. The variables
    /// that are in many terms are shared, and the rest fall into connected blocks.
    /// </summary>
    public static BlockPattern? Find(int size, IReadOnlyList<int[]> terms)
    {
        if (size < MinVariables || terms.Count < 2)
            return null;
        int[] uses = new int[size];
        foreach (int[] term in terms)
            Array.ForEach(term, variable => uses[variable]++);
        int used = size - uses.AsSpan().Count(0);
        (BlockPattern? best, double least) = (null, Math.Pow(used, 3) / MinSaving);
        for (int most = 1, lastShared = -1; used >= MinVariables && most < terms.Count; most *= 2)
        {
            int[] shared = [.. Enumerable.Range(0, size).Where(variable => uses[variable] > most)];
            if (shared.Length != lastShared && Math.Pow(shared.Length, 3) < least
                && new BlockPattern(shared, Connect(size, terms, shared)) is var pattern && pattern.Operations < least)
            {
                (best, least) = (pattern, pattern.Operations);
            }
            lastShared = shared.Length;
        }
        return best;
    }

    /// <summary>−1 for a shared variable.</summary>
    public int BlockOf(int variable) => _blockOf[variable];

    /// <summary>The block of a term over these variables; −1 if all are shared.</summary>
    public int BlockOfTerm(int[] variables) => variables.Select(BlockOf).Append(-1).Max();

    /// <summary>Among the shared variables, or among its block's own.</summary>
    public int PlaceOf(int variable) => _placeOf[variable];

    public int RowStart(int variable) => _rowStarts[variable];

    /// <summary>Where an entry is stored; −1 if it is always 0, or if only its mirror image is stored.</summary>
    public int Cell(int row, int column)
    {
        if (_blockOf[row] == _blockOf[column])
            return _rowStarts[row] + _placeOf[column];
        if (_blockOf[row] < 0 || _blockOf[column] >= 0)
            return -1;
        DiagonalBlock block = Blocks[_blockOf[row]];
        return Array.IndexOf(block.Links, _placeOf[column]) is >= 0 and var link ? _rowStarts[row] + block.Own.Length + link : -1;
    }

    public int RowLength(int variable) => _blockOf[variable] < 0 ? Shared.Length : Blocks[_blockOf[variable]].Width;

    /// <summary>The variable behind one of the entries that are stored in a row.</summary>
    public int Column(int row, int place)
    {
        if (_blockOf[row] < 0)
            return Shared[place];
        (int[] own, int[] links) = Blocks[_blockOf[row]];
        return place < own.Length ? own[place] : Shared[links[place - own.Length]];
    }

    private static DiagonalBlock[] Connect(int size, IReadOnlyList<int[]> terms, int[] shared)
    {
        var sets = new DisjointSets(size);
        Dictionary<int, int> places = shared.Index().ToDictionary(each => each.Item, each => each.Index);
        int[][] owns = [.. terms.Select(term => Array.FindAll(term, variable => !places.ContainsKey(variable)))];
        Array.ForEach(owns, sets.Join);
        ILookup<int, int> links = terms.Zip(owns).Where(each => each.Second.Length > 0)
            .SelectMany(each => each.First.Where(places.ContainsKey),
                (each, link) => (Root: sets.Root(each.Second[0]), Link: link))
            .ToLookup(each => each.Root, each => places[each.Link]);
        return
        [
            .. Enumerable.Range(0, size).Where(variable => !places.ContainsKey(variable)).GroupBy(sets.Root)
                .Select(own => new DiagonalBlock([.. own], [.. links[own.Key].Distinct()])),
        ];
    }
}
