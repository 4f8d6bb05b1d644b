using System.Runtime.ExceptionServices;
using OdeFit.Diagnostics;
using OdeFit.Formats;
using OdeFit.Formats.Jobs;
using OdeFit.Formats.Results;
using OdeFit.Formats.Results.Files;
using OdeFit.Formats.Results.Json;
using OdeFit.Reports.Batches;
using OdeFit.Reports.Drawing;
using OdeFit.Reports.Figures;
using OdeFit.Reports.Page;
using OdeFit.Uncertainty.Populations;

namespace OdeFit.Reports;

/// <summary>A fit as a web page and as figures.</summary>
public sealed class Report
{
    internal const string PageName = "report.html";

    /// <summary>How the file of a forecast begins.</summary>
    internal const string ForecastStart = "<svg xmlns=\"http://www.w3.org/2000/svg\" id=\"odefit-forecast\"";

    private const string FigureFolder = "figures/", OptionsName = "stored/figures.json";

    private Report(Findings findings, ReportOptions options)
    {
        (FitResult fit, var axes) = (findings.Fit, new Axes(findings.Fit, options.Log));
        SeriesView[] series = SeriesView.All(fit);
        Figure?[] all =
        [
            .. fit.Problem.Population is null ? OfExperiments(fit, series, options) : OfPopulation(fit, series, options),
            SearchFigures.Convergence(fit),
            SearchFigures.Starts(fit),
            IntervalFigures.Profiles(findings.Profiles, findings.Fit.Problem),
            IntervalFigures.Bootstrap(findings.Bootstrap, findings.Fit.Problem),
            .. findings.Posterior is { } posterior ? new PosteriorFigures(fit, posterior).All() : [],
        ];
        Figure[] figures = [.. all.OfType<Figure>().Where(figure => figure.Panels.Count > 0).Select(axes.Dress)];
        Html = ReportPage.Render(findings, figures);
        Figures = figures.ToDictionary(figure => figure.Name, FigureDrawing.ToFile);
    }

    /// <summary>One page that works offline: the verdict, the estimates, the figures and the equations.</summary>
    public string Html { get; }

    /// <summary>Each figure that applies as an SVG document, by a fixed name such as <c>fit</c>.</summary>
    public IReadOnlyDictionary<string, string> Figures { get; }

    private IEnumerable<OutputFile> Files => Figures
        .Select(figure => OutputFile.Text($"{FigureFolder}{figure.Key}.svg", figure.Value))
        .Append(OutputFile.Text(PageName, Html))
        .Select(file => file with { IsDerived = true });

    /// <summary>Draws a fit, with its profiles and its bootstrap if they are given. It touches no file.</summary>
    public static Report Of(FitResult result, ProfileResult? profiles = null, BootstrapResult? bootstrap = null) =>
        Draw(result, null, profiles, bootstrap);

    /// <summary>Draws a fit as the options ask, with any profiles, bootstrap and posterior. It touches no file.</summary>
    /// <exception cref="OdeFitException">A name is not in the model or the data, or the posterior is of another fit.</exception>
    public static Report Draw(
        FitResult result, ReportOptions? options = null, ProfileResult? profiles = null, BootstrapResult? bootstrap = null,
        PosteriorResult? posterior = null)
    {
        ArgumentNullException.ThrowIfNull(result);
        return new Report(new Findings(result, profiles, bootstrap, posterior), options ?? new ReportOptions());
    }

    /// <summary>The predicted curves and bands with the data that they were scored on, as an SVG document.</summary>
    public static string DrawValidation(Validation validation)
    {
        ArgumentNullException.ThrowIfNull(validation);
        return FigureDrawing.ToFile(new Axes(validation.Run, []).Dress(ForecastFigures.Validation(validation)));
    }

    /// <summary>What <see cref="FitResult.Predict"/> gives for these times and options, as an SVG document.</summary>
    /// <exception cref="OdeFitException">A name is not in the fit, or a time comes before the start.</exception>
    public static string DrawPrediction(FitResult result, IReadOnlyList<double> times, PredictionOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(result);
        options ??= new PredictionOptions();
        string? experiment = options.Experiment is { } name ? UnicodeForm.AsIn(name, result.Data.ExperimentNames) : null;
        return DrawForecast(result, [.. result.PredictArms(times, options).Select(arm => (experiment, arm))], options);
    }

    internal static string DrawForecast(
        FitResult fit, (string? Experiment, Prediction Prediction)[] predictions, PredictionOptions options) =>
        FigureDrawing.ToFile(new Axes(fit, []).Dress(ForecastFigures.Forecast(fit, predictions, options)));

    /// <summary>Writes a result folder as <see cref="ResultFolder.Write"/> does, with the report and the figures.</summary>
    /// <exception cref="OdeFitException">The folder holds something other than a result, or cannot be written.</exception>
    public static void Write(FitResult result, string folder)
    {
        ArgumentNullException.ThrowIfNull(result);
        Write(new Findings(result, null, null), folder, []);
    }

    /// <summary>Writes the best candidate's result folder, with discovery.json and the model as discovered.ode.</summary>
    /// <exception cref="OdeFitException">The folder holds something other than a result, or cannot be written.</exception>
    public static void Write(DiscoveryResult result, string folder)
    {
        ArgumentNullException.ThrowIfNull(result);
        var findings = new Findings(result.Fit, null, null) { Discovery = DiscoveryJson.DocumentOf(result) };
        Write(findings, folder, DiscoveryJson.Files(result));
    }

    private static void Write(Findings findings, string folder, OutputFile[] others)
    {
        ArgumentNullException.ThrowIfNull(folder);
        (IEnumerable<OutputFile> files, ExceptionDispatchInfo? fault) = ([], null);
        try
        {
            files = new Report(findings, new ReportOptions()).Files;
        }
        catch (Exception caught)
        {
            // A fit may have taken hours. It is stored even if it cannot be drawn.
            fault = ExceptionDispatchInfo.Capture(caught);
        }
        ResultFolder.WriteWith(findings.Fit, folder, files.Concat(others));
        fault?.Throw();
    }

    /// <summary>Writes a stored result's report and figures again, with any profiles, bootstrap and posterior.</summary>
    /// <exception cref="OdeFitException">The folder is not a result, or cannot be written.</exception>
    public static void Update(string folder) => Update(ResultFolder.Read(folder), folder);

    /// <summary>The same as the options ask. The folder keeps them for when a profile or a bootstrap redraws it.</summary>
    /// <exception cref="OdeFitException">The folder is not a result or cannot be written, or a name is not in the
    /// fit.</exception>
    public static void Update(string folder, ReportOptions options)
    {
        ArgumentNullException.ThrowIfNull(options);
        Update(ResultFolder.Read(folder), folder, options);
    }

    /// <summary>The same, for a result that has been read from the folder already.</summary>
    internal static void Update(FitResult result, string folder, ReportOptions? options = null)
    {
        ResultFolder.Add(
            result, folder, Drawn(), isOutdated: name =>
                name == OptionsName || name.StartsWith(FigureFolder, StringComparison.Ordinal));

        // Put off until the folder is locked, so that the page lacks nothing that another command has just added.
        IEnumerable<OutputFile> Drawn()
        {
            options ??= StoredOptions(folder);
            var findings = new Findings(
                result, StoredIntervals.ReadProfiles(folder), StoredIntervals.ReadBootstrap(folder),
                StoredPosterior.Read(folder));
            findings = findings with { Discovery = DiscoveryJson.Read(folder) };
            foreach (OutputFile file in new Report(findings, options).Files)
                yield return file;
            if (options is not { Log: [], By: null, Show: [] })
            {
                yield return OutputFile.Text(
                    OptionsName,
                    JsonText.Of(new([.. options.Log], options.By, [.. options.Show]), ReportedJson.Default.FiguresDocument));
            }
        }
    }

    /// <summary>Writes overview.html for the finished batch in a folder.</summary>
    /// <exception cref="OdeFitException">The folder holds no batch, or shards are missing.</exception>
    public static void WriteOverview(string folder)
    {
        Parts parts = BatchJob.PartsIn(folder);
        OverviewPage.Write(parts, BatchJob.Groups(parts));
    }

    private static ReportOptions StoredOptions(string folder)
    {
        try
        {
            return ResultFolder.ReadAdded(folder, OptionsName) is { } text
                && JsonText.Parse(text, ReportedJson.Default.FiguresDocument) is var stored
                ? new ReportOptions { Log = stored.Log, By = stored.By, Show = stored.Show }
                : new ReportOptions();
        }
        catch (Exception fault) when (ResultFolder.IsDamage(fault))
        {
            throw new OdeFitException(
                $"{Path.Combine(folder, OptionsName)} is damaged. Delete it, and draw the report again.", fault);
        }
    }

    /// <summary>It also stands in at the top of the page for a figure of the fit that has too many panels to go there.</summary>
    private static Figure? Groups(FitResult fit, SeriesView[] series, ReportOptions options) => options.By is not null
        || (series.Length > ReportPage.MaxLeadingPanels && fit is { Experiments.Count: > 1, Problem.Population: null })
            ? GroupFigure.Of(fit, series, options.By)
            : null;

    private static Figure?[] OfExperiments(FitResult fit, SeriesView[] series, ReportOptions options)
    {
        (var courses, var residuals) = (new CourseFigures(fit, series, options.Show), new ResidualFigures(fit, series));
        return
        [
            Groups(fit, series, options), courses.Fit(), courses.Inputs(), courses.Chosen(), courses.ChangingRates(),
            residuals.Agreement(), SearchFigures.Iterations(fit), courses.HiddenStates(), residuals.OverTime(),
            residuals.Distribution(), courses.PhasePlane(),
        ];
    }

    private static Figure?[] OfPopulation(FitResult fit, SeriesView[] series, ReportOptions options)
    {
        var courses = new CourseFigures(fit, series, options.Show);
        if (fit.Solution.Optimum is null || fit.Status == FitStatus.Failed)
            return [courses.Fit()];
        var residuals = new PopulationResiduals(fit.Fitted);
        var figures = new PopulationFigures(fit, series, residuals);
        return
        [
            CheckFigure.Of(fit, new PredictiveCheck(fit.Fitted, residuals.Typical)), Groups(fit, series, options),
            figures.Agreement(),
            figures.Residuals(), CovariateFigure.Of(fit), courses.Fit(), courses.Chosen(), courses.ChangingRates(),
        ];
    }
}
