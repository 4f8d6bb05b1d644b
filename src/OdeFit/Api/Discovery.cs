using OdeFit.Api;

namespace OdeFit;

/// <summary>Finds the equations that data obeys.</summary>
public static class Discovery
{
    /// <summary>Chooses each equation's terms from a library, and fits the best choice. It touches no file.</summary>
    /// <param name="data">The measurements. By default each column that changes with time is a state.</param>
    /// <param name="options">Null for polynomials up to the third degree, with nothing known.</param>
    /// <param name="progress">Told how far the search has come, at most ten times a second.</param>
    /// <param name="cancellationToken">Ends it, with its best so far and <see cref="FitStatus.Cancelled"/>.</param>
    /// <exception cref="OdeFitException">An option is wrong, or the library is too large for the data or the memory.</exception>
    public static DiscoveryResult Run(
        Dataset data, DiscoveryOptions? options = null, IProgress<FitProgress>? progress = null,
        CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(data);
        return new DiscoveryRun(data, options ?? new DiscoveryOptions(), null, progress, cancellationToken).Run();
    }
}
