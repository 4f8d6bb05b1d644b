namespace OdeFit.Methods;

/// <summary>Refuses a fit beforehand, rather than letting it run out of memory.</summary>
internal static class MemoryCheck
{
    public static long Available => GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;

    public static void Require(long bytes)
    {
        if (bytes > Available)
        {
            throw new OdeFitException(
                FormattableString.Invariant(
                    $"This fit needs about {bytes / 1e9:0.#} GB of memory, and there is {Available / 1e9:0.#} GB. "
                ) + "Thin the data, fit fewer experiments at once, or use a larger machine."
            );
        }
    }
}
