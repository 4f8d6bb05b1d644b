namespace OdeFit.Numerics;

/// <summary>Divides the numbers 0, 1, 2... into sets that can be joined (union-find).</summary>
internal sealed class DisjointSets(int size)
{
    private readonly int[] _parent = [.. Enumerable.Range(0, size)];

    /// <summary>The member that stands for this one's set.</summary>
    public int Root(int member)
    {
        while (_parent[member] != member)
            member = _parent[member] = _parent[_parent[member]];
        return member;
    }

    public void Join(int[] members) => Array.ForEach(members, member => _parent[Root(member)] = Root(members[0]));
}
