namespace OdeFit;

/// <summary>
/// A fault in a model's text. The message gives the place, shows the line with a caret, and says what to write.
/// </summary>
public sealed class ModelException : OdeFitException
{
    internal ModelException(string message, int line, int column)
        : base(message)
    {
        Line = line;
        Column = column;
    }

    /// <summary>The line of the fault, from 1.</summary>
    public int Line { get; }

    /// <summary>The column of the fault, from 1.</summary>
    public int Column { get; }
}
