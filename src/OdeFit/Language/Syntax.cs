namespace OdeFit.Language;

// The model as written: nothing here knows yet what a name refers to. Positions index the source text.

internal abstract record Syntax(int Position);

internal sealed record NumberSyntax(int Position, double Value) : Syntax(Position);

internal sealed record QuotedSyntax(int Position, string Text) : Syntax(Position);

/// <summary><c>x</c>, <c>x[k+1]</c> or <c>x'</c>.</summary>
internal sealed record NameSyntax(int Position, string Stem, IReadOnlyList<Syntax> Indices, int Primes) : Syntax(Position)
{
    public bool IsPlain => Indices.Count == 0 && Primes == 0;
}

internal sealed record CallSyntax(NameSyntax Function, IReadOnlyList<Syntax> Arguments) : Syntax(Function.Position);

internal sealed record PrefixSyntax(int Position, string Operator, Syntax Operand) : Syntax(Position);

/// <summary>Operators of one precedence, applied from the left. Flat, so that a long sum is not a deep tree.</summary>
internal sealed record ChainSyntax(Syntax First, IReadOnlyList<(string Operator, Syntax Operand)> Rest) : Syntax(First.Position);

internal sealed record SumSyntax(int Position, Syntax Term, IReadOnlyList<LoopSyntax> Loops) : Syntax(Position);

internal sealed record LoopSyntax(int Position, string Counter, Syntax From, Syntax To, bool IsCyclic);

internal abstract record Statement
{
    public IReadOnlyList<LoopSyntax> Loops { get; init; } = [];
}

/// <summary>A differential equation where the name has primes, else a definition.</summary>
internal sealed record EquationStatement(NameSyntax Name, Syntax Value) : Statement;

internal sealed record InitialStatement(NameSyntax Name, Syntax Time, Syntax Value) : Statement;

internal sealed record ParameterStatement(IReadOnlyList<NameSyntax> Names) : Statement
{
    public Syntax? Guess { get; init; }

    public Syntax? Lower { get; init; }

    public bool IsLowerStrict { get; init; }

    public Syntax? Upper { get; init; }

    public string? Per { get; init; }
}

internal sealed record PriorStatement(IReadOnlyList<NameSyntax> Names, CallSyntax Distribution) : Statement;

internal sealed record NoiseStatement(IReadOnlyList<NameSyntax> Names, CallSyntax Distribution) : Statement;

internal sealed record InputStatement(IReadOnlyList<NameSyntax> Names, bool IsStep) : Statement;

internal sealed record ObserveStatement(NameSyntax Name, Syntax Formula) : Statement;

internal sealed record AssignmentSyntax(NameSyntax State, string Operator, Syntax Value);

internal sealed record AtStatement(IReadOnlyList<Syntax> Times, IReadOnlyList<AssignmentSyntax> Assignments) : Statement;

internal sealed record WhenStatement(Syntax Condition, IReadOnlyList<AssignmentSyntax> Assignments) : Statement;

internal sealed record DoseStatement(NameSyntax Column, Syntax Factor, NameSyntax State, Syntax? Duration, Syntax? Lag)
    : Statement;
