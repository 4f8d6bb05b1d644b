using OdeFit.Formats.Petab;

namespace OdeFit.Formats;

/// <summary>A PEtab problem at one set of parameter values. A number is NaN where the model could not be followed.</summary>
public sealed class PetabSimulation
{
    private readonly PetabTables _tables;

    internal PetabSimulation(
        PetabTables tables, double[] simulations, double logLikelihood, double chi2, IReadOnlyList<FitWarning> warnings) =>
        (_tables, Simulations, LogLikelihood, Chi2, Warnings) = (tables, simulations, logLikelihood, chi2, warnings);

    /// <summary>The model's value for each row of the measurement table, on the linear scale.</summary>
    public IReadOnlyList<double> Simulations { get; }

    /// <summary>Of the data as measured, with all constants and without priors.</summary>
    public double LogLikelihood { get; }

    /// <summary>Of the estimated parameters, with each prior truncated by its bounds. Null unless version 2 gives one.</summary>
    public double? LogPrior { get; internal init; }

    /// <summary>The sum of the squared residuals, each on its observable's scale and in units of its noise.</summary>
    public double Chi2 { get; }

    /// <summary>Why a run ended early, and remarks on the model.</summary>
    public IReadOnlyList<FitWarning> Warnings { get; }

    /// <summary>PEtab's simulation table, as tab-separated text.</summary>
    public string ToTable() => PetabWriter.Simulations(_tables, Simulations);
}
