namespace OdeFit.Optimization.Starts;

/// <summary>
/// The logarithm of an expression's magnitude, as a linear function of the logarithms of its variables' magnitudes.
/// </summary>
internal sealed record LogSize(double Constant, (int Variable, double Power)[] Terms)
{
    public static LogSize One { get; } = new(0, []);

    /// <summary>Null for 0, which has no size and so constrains nothing.</summary>
    public static LogSize? Of(double value) =>
        value != 0 && double.IsFinite(value) ? new LogSize(Math.Log(Math.Abs(value)), []) : null;

    public static LogSize OfVariable(int variable) => new(0, [(variable, 1)]);

    /// <summary>The size of a^p · b^q.</summary>
    public static LogSize? Product(LogSize? a, double p, LogSize? b, double q)
    {
        if (a is null || b is null)
            return null;
        var terms = new List<(int Variable, double Power)>(a.Terms.Length + b.Terms.Length);
        foreach ((int variable, double power) in a.Terms)
            terms.Add((variable, p * power));
        foreach ((int variable, double power) in b.Terms)
        {
            int at = terms.FindIndex(term => term.Variable == variable);
            if (at < 0)
                terms.Add((variable, q * power));
            else
                terms[at] = (variable, terms[at].Power + (q * power));
        }
        // In a long sum the early terms' shares halve away to nothing.
        terms.RemoveAll(term => Math.Abs(term.Power) < 1e-9);
        return new LogSize((p * a.Constant) + (q * b.Constant), [.. terms]);
    }
}
