using OdeFit.Symbolic;

namespace OdeFit.Methods.Discovering.Setup;

/// <summary>A function of the states, the inputs and time that an equation may have a multiple of.</summary>
/// <param name="Name">In the model language, such as <c>x^2*y</c>.</param>
/// <param name="Formula">Its value.</param>
/// <param name="Level">Its degree, for the penalty. The constant counts as 1, and a term that the user adds as 2.</param>
internal sealed record Term(string Name, Expr Formula, int Level)
{
    public const string Constant = "1";

    /// <summary>Whether it must be bracketed to be multiplied.</summary>
    public bool IsSum { get; init; }

    /// <summary>The product of a coefficient and a term, as text.</summary>
    public string Times(string coefficient) =>
        Name == Constant ? coefficient : IsSum ? $"{coefficient}*({Name})" : $"{coefficient}*{Name}";
}
