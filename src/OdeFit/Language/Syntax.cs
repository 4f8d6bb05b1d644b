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

/// <summary>The derivative that the equation Coefficient·x' = Remainder gives.</summary>
internal sealed record SolvedSyntax(Syntax Coefficient, Syntax Remainder) : Syntax(Coefficient.Position);

/// <summary>A species' rate: what each reaction makes of it. Scheme declarations build it, not the parser.</summary>
internal sealed record NetRateSyntax(int Position, List<(Syntax Coefficient, int Sign, Deferred Flux)> Terms) : Syntax(Position);

internal sealed record LoopSyntax(int Position, string Counter, Syntax From, Syntax To, bool IsCyclic);

internal abstract record Statement
{
    public IReadOnlyList<LoopSyntax> Loops { get; init; } = [];
}

/// <summary>A differential equation where the name has primes, else a definition.</summary>
internal sealed record EquationStatement(NameSyntax Name, Syntax Value) : Statement;

/// <summary><c>x(0) = ...</c>. With a name in the brackets, and no state x, it turns out to be a function.</summary>
internal sealed record InitialStatement(NameSyntax Name, Syntax Time, Syntax Value) : Statement;

internal sealed record FunctionStatement(NameSyntax Name, IReadOnlyList<NameSyntax> Arguments, Syntax Body) : Statement;

internal sealed record SpeciesSyntax(Syntax Coefficient, NameSyntax Name);

/// <summary>One direction of a reaction.</summary>
/// <param name="Reactants">What it uses up.</param>
/// <param name="Products">What it makes.</param>
/// <param name="Rate">The constant of mass action, or else the whole rate.</param>
/// <param name="IsMassAction">Which of the two.</param>
internal sealed record ReactionStatement(
    IReadOnlyList<SpeciesSyntax> Reactants, IReadOnlyList<SpeciesSyntax> Products, Syntax Rate, bool IsMassAction) : Statement;

internal sealed record SteadyStatement(int Position) : Statement;

internal sealed record ReportStatement(NameSyntax Name, Syntax Formula) : Statement;

internal sealed record ParameterStatement(IReadOnlyList<NameSyntax> Names) : Statement
{
    public Syntax? Guess { get; init; }

    public Syntax? Lower { get; init; }

    public bool IsLowerStrict { get; init; }

    public Syntax? Upper { get; init; }

    public string? Per { get; init; }

    /// <summary>Those of the names that are written with <c>(t)</c>.</summary>
    public IReadOnlyList<NameSyntax> Varying { get; init; } = [];

    public Syntax? Every { get; init; }
}

internal sealed record PriorStatement(IReadOnlyList<NameSyntax> Names, CallSyntax Distribution) : Statement;

/// <summary>The prior of the deviations of these parameters' random effects.</summary>
internal sealed record DeviationPriorStatement(IReadOnlyList<NameSyntax> Names, CallSyntax Distribution) : Statement;

internal sealed record NoiseStatement(IReadOnlyList<NameSyntax> Names, CallSyntax Distribution) : Statement
{
    /// <summary><c>correlated</c>, with any arguments.</summary>
    public CallSyntax? Correlation { get; init; }
}

internal sealed record RandomStatement(IReadOnlyList<NameSyntax> Names, CallSyntax Distribution, bool IsCorrelated) : Statement;

internal sealed record InputStatement(IReadOnlyList<NameSyntax> Names, bool IsStep) : Statement;

internal sealed record ObserveStatement(NameSyntax Name, Syntax Formula) : Statement;

internal sealed record AssignmentSyntax(NameSyntax State, string Operator, Syntax Value);

internal sealed record AtStatement(IReadOnlyList<Syntax> Times, IReadOnlyList<AssignmentSyntax> Assignments) : Statement;

internal sealed record WhenStatement(Syntax Condition, IReadOnlyList<AssignmentSyntax> Assignments) : Statement;

internal sealed record DoseStatement(NameSyntax Column, Syntax Factor, NameSyntax State, Syntax? Duration, Syntax? Lag)
    : Statement;
