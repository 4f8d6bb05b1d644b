namespace OdeFit.Diagnostics;

internal enum CallerKind
{
    CSharp,
    CommandLine,
    Python,
    R,
}

/// <summary>
/// Whom messages are written for. Like a UI culture, it holds for a call and for the tasks that the call starts.
/// </summary>
internal static class Caller
{
    private static readonly AsyncLocal<CallerKind> Kind = new();

    public static CallerKind Current => Kind.Value;

    public static T Run<T>(CallerKind kind, Func<T> work)
    {
        (CallerKind outer, Kind.Value) = (Kind.Value, kind);
        try
        {
            return work();
        }
        finally
        {
            Kind.Value = outer;
        }
    }
}
