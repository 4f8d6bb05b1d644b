using OdeFit.Symbolic;

namespace OdeFit.Models;

/// <summary>
/// A change to one state: it is set to <paramref name="Value"/>, or raised by it. All jumps of one instant read the
/// values before it; increments add up, and apply on top of a setting.
/// </summary>
internal sealed record Assignment(int State, Expr Value, bool IsIncrement = false);

/// <summary>Assignments at a time that depends on parameters alone.</summary>
internal sealed record TimedJump(Expr Time, IReadOnlyList<Assignment> Assignments)
{
    /// <summary>Whether conditions that turn true at its time are tested only after it, as after a period of PEtab.</summary>
    public bool GoesFirst { get; init; }
}

/// <summary>Assignments each time <paramref name="Condition"/> turns true.</summary>
internal sealed record TriggeredJump(Expr Condition, IReadOnlyList<Assignment> Assignments)
{
    /// <summary>Whether a condition that holds at the start counts as having just turned true.</summary>
    public bool FiresAtStart { get; init; }

    /// <summary>
    /// If set, it is made on its own after those triggered earlier, as an SBML event is, and not with all others at once.
    /// </summary>
    public Turn? Turn { get; init; }

    /// <summary>Its condition, its values, and its delay and priority if it has them.</summary>
    public IEnumerable<Expr> Formulas =>
        [.. Assignments.Select(each => each.Value), Condition, .. new[] { Turn?.Delay, Turn?.Priority }.OfType<Expr>()];
}

/// <summary>How a triggered jump behaves while it waits for its delay, or for others of the same instant.</summary>
/// <param name="ReadsWhenTriggered">Whether its values are worked out before the wait, rather than after.</param>
/// <param name="IsPersistent">Whether it is still made if its condition turns false meanwhile.</param>
internal sealed record Turn(bool ReadsWhenTriggered, bool IsPersistent)
{
    /// <summary>Worked out when it is triggered.</summary>
    public Expr? Delay { get; init; }

    /// <summary>Worked out afresh before each jump of an instant. The highest goes first.</summary>
    public Expr? Priority { get; init; }

    /// <summary>
    /// Set where only a part of the assignments is read before the wait, as a concentration is but not the size that
    /// makes it an amount. In <c>Late</c>, a state's StateBefore stands for what <c>Early</c> gave that state.
    /// </summary>
    public (IReadOnlyList<Assignment> Early, IReadOnlyList<Assignment> Late)? Stages { get; init; }
}

/// <summary>Jumps at the rows of a data column. In the expressions, inputs have their values at the dose's row.</summary>
/// <param name="Column">The column whose non-empty cells are the doses.</param>
/// <param name="State">Where the dose goes.</param>
/// <param name="Factor">What the cell is multiplied by.</param>
/// <param name="Lag">The delay after the row's time.</param>
internal sealed record Dose(string Column, int State, Expr Factor, Expr Lag)
{
    /// <summary>For an infusion: how long it runs, and the auxiliary state that holds its rate.</summary>
    public (Expr Duration, int RateState)? Infusion { get; init; }

    /// <summary>Whether the model gives no duration, so that only a dosing record can make it an infusion.</summary>
    public bool TakesRowRates { get; init; }

    /// <summary>The input that stands for the latest dose, where the model uses the column's name without declaring it.</summary>
    public int? AmountInput { get; init; }
}
