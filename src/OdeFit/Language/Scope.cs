namespace OdeFit.Language;

/// <summary>The value of one loop counter, and through <paramref name="Outer"/> those of the loops around it.</summary>
internal sealed record Scope(LoopSyntax Loop, int Value, int From, int To, Scope? Outer)
{
    public Scope? Find(string counter) => Loop.Counter == counter ? this : Outer?.Find(counter);

    public int Wrap(int index) => From + (int)(((((long)index - From) % (To - From + 1)) + (To - From + 1)) % (To - From + 1));
}
