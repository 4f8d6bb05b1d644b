namespace OdeFit;

/// <summary>Something about a model, its data or a fit that the user should know.</summary>
public sealed record FitWarning
{
    internal FitWarning(string code, string message) => (Code, Message) = (code, message);

    /// <summary>A fixed word for programs to test, such as <c>at-bound</c>.</summary>
    public string Code { get; }

    /// <summary>The explanation, for people.</summary>
    public string Message { get; }

    /// <inheritdoc/>
    public override string ToString() => Message;
}
