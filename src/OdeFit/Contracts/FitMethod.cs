namespace OdeFit;

/// <summary>
/// A way to fit, with its settings. <see cref="AutoMethod"/> is the one to use unless there is a reason for another.
/// </summary>
public abstract record FitMethod
{
    private protected FitMethod() { }

    /// <summary>What the command line and result files call it, such as <c>bcd-prox</c>.</summary>
    public abstract string Name { get; }

    /// <exception cref="OdeFitException">A setting is out of range.</exception>
    internal virtual void Validate()
    {
    }
}
