namespace OdeFit;

/// <summary>A model, data or option that cannot be used. The message names the cause and the remedy.</summary>
public class OdeFitException : Exception
{
    internal OdeFitException(string message, Exception? cause = null)
        : base(message, cause)
    {
    }
}
