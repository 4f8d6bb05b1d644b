namespace OdeFit.Diagnostics;

/// <summary>
/// An option or a command, as a message names it. Its text is in the terms of the present <see cref="Caller"/>.
/// </summary>
/// <param name="Flag">At the command line, such as <c>--time-limit</c>.</param>
/// <param name="Member">In C#, such as <c>FitOptions.TimeLimit</c>.</param>
/// <param name="Keyword">In Python and R, such as <c>time_limit</c>.</param>
internal sealed record Setting(string Flag, string Member, string Keyword)
{
    /// <summary>In R, if that differs from <see cref="Keyword"/>.</summary>
    private string? InR { get; init; }

    /// <summary>What follows the flag at the command line.</summary>
    private string? Argument { get; init; }

    // Fitting.
    public static Setting Guess => Option("guess", "FitOptions.Guess");
    public static Setting Fix => Option("fix", "FitOptions.Fixed");
    public static Setting Estimate => Option("estimate", "Model.WithEstimated");
    public static Setting Starts => Option("starts", "AutoMethod.Starts");
    public static Setting Threads => Option("threads", "Threads");
    public static Setting MaxIterations => Option("max-iterations", "FitOptions.MaxIterations");
    public static Setting TimeLimit => Option("time-limit", "FitOptions.TimeLimit");
    public static Setting RelativeTolerance => Option("rtol", "RelativeTolerance");
    public static Setting AbsoluteTolerance => Option("atol", "AbsoluteTolerance");
    public static Setting DosingRecords =>
        new("--dosing-records", "DataFileOptions.DosingRecords = true", "dosing_records=True") { InR = "dosing_records=TRUE" };
    public static Setting Quadrature => Option("quadrature", "FitOptions.Quadrature");
    public static Setting AutoMethod => new("--method auto", "AutoMethod", "method=\"auto\"");

    // The other methods.
    public static Setting Lambda => Option("lambda", "BcdProxMethod.Lambda");
    public static Setting Order => Option("order", "BcdProxMethod.Order");
    public static Setting Tolerance => Option("tolerance", "BcdProxMethod.Tolerance");
    public static Setting Euler => Option("euler", "EkfMethod.Euler");
    public static Setting InitialVariance => Option("initial-variance", "EkfMethod.InitialVariance");
    public static Setting MeasurementVariance => Option("measurement-variance", "EkfMethod.MeasurementVariance");
    public static Setting ProcessVariance => Option("process-variance", "EkfMethod.ProcessVariance");
    public static Setting Knots => Option("knots", "IpdaMethod.Knots");
    public static Setting Penalty => Option("penalty", "IpdaMethod.Penalty");
    public static Setting Chains => Option("chains", "BayesMethod.Chains");
    public static Setting Temperatures => Option("temperatures", "BayesMethod.Temperatures");
    public static Setting Mismatch => Option("mismatch", "MeanFieldMethod.Mismatch");

    // Simulations, predictions and intervals.
    public static Setting Values => Option("set", "Values");
    public static Setting Labels => Option("set", "Labels");
    public static Setting Subject => Option("subject", "PredictionOptions.Subject");
    public static Setting Derived => Option("derived", "PredictionOptions.IncludeDerived");
    public static Setting Outputs => Option("output", "Outputs");
    public static Setting Inputs => Option("inputs", "Inputs");
    public static Setting Noise => Option("noise", "NoiseStandardDeviation");
    public static Setting Samples => Option("samples", "Samples");
    public static Setting Parameters => Option("parameters", "ProfileOptions.Parameters");
    public static Setting PredictedExperiment => Option("experiment", "PredictionOptions.Experiment");

    // Sampling a posterior.
    public static Setting PosteriorChains => Option("chains", "PosteriorOptions.Chains");
    public static Setting Draws => Option("draws", "PosteriorOptions.Draws");
    public static Setting PosteriorTimeLimit => Option("time-limit", "PosteriorOptions.TimeLimit");
    public static Setting TargetAcceptance => Option("target-acceptance", "PosteriorOptions.TargetAcceptance");
    public static Setting MaxDepth => Option("max-depth", "PosteriorOptions.MaxDepth");

    // Discovering equations.
    public static Setting Degree => Option("degree", "DiscoveryOptions.Degree");
    public static Setting Terms => Option("terms", "DiscoveryOptions.Terms");
    public static Setting KnownPart => Option("model", "DiscoveryOptions.KnownModel");
    public static Setting States => Option("states", "DiscoveryOptions.States");
    public static Setting Forcing => Option("forcing", "DiscoveryOptions.Forcing");
    public static Setting DiscoverySeed => Option("seed", "DiscoveryOptions.Seed");
    public static Setting DiscoveryTimeLimit => Option("time-limit", "DiscoveryOptions.TimeLimit");

    // Reading data.
    public static Setting Map => Option("map", "Dataset.WithColumnFor");
    public static Setting Time => Option("time", "DataFileOptions.TimeColumn");
    public static Setting Experiment => Option("experiment", "DataFileOptions.ExperimentColumn");
    public static Setting LongTable => Option("long", "DataFileOptions.LongColumns");
    public static Setting WideTable => Option("wide", "DataFileOptions.WideQuantity");
    public static Setting Block => Option("block", "DataFileOptions.Block");
    public static Setting TimeStep => Option("dt", "DataFileOptions.TimeStep");
    public static Setting TimesAcross =>
        new("--times-run across", "DataFileOptions.TimesRunAcross = true", "times_run=\"across\"");
    public static Setting TimesDown => new("--times-run down", "DataFileOptions.TimesRunAcross = false", "times_run=\"down\"");
    public static Setting Sheet => Option("sheet", "DataFileOptions.Sheet");
    public static Setting Origin => Option("origin", "DataFileOptions.Origin");
    public static Setting TimeUnit => Option("time-unit", "DataFileOptions.TimeUnit");
    public static Setting DecimalMark => Option("decimal", "DataFileOptions.DecimalMark");
    public static Setting DateOrder => Option("date-order", "DataFileOptions.DateOrder");
    public static Setting Separator => Option("separator", "DataFileOptions.Separator");
    public static Setting Header => Option("header", "DataFileOptions.HeaderLine");
    public static Setting Missing => Option("missing", "DataFileOptions.MissingValues");
    public static Setting DetectionLimit => Option("detection-limit", "DataFileOptions.DetectionLimits");
    public static Setting SideTables => Option("inputs", "DataFileOptions.SideTables");
    public static Setting NoLongTable => new("--long none", "DataFileOptions.RecognizeLongTables = false", "long=\"none\"");

    // Choosing rows, groups and figures.
    public static Setting Where => Option("where", "Dataset.Where");
    public static Setting Until => Option("until", "Dataset.Until");
    public static Setting Exclude => Option("exclude", "Dataset.Exclude");
    public static Setting Blank => Option("blank", "Dataset.SubtractBlanks");
    public static Setting By => Option("by", "By");
    public static Setting BatchBy => new("odefit batch --by", "Batch.Compare", "batch(by=...)") { InR = "odefit_batch(by=...)" };
    public static Setting Reference => Option("reference", "reference");
    public static Setting Log => Option("log", "ReportOptions.Log");
    public static Setting Show => Option("show", "ReportOptions.Show");

    // Exporting.
    public static Setting ExportedExperiment => Option("experiment", "the argument experiment");
    public static Setting KeepInputs => Option("keep-inputs", "keepInputs");

    /// <summary>The choice of a format, which is named as in ExportFormat.</summary>
    public static Setting ExportTo(string format) =>
        new($"--to {format.ToLowerInvariant()}", $"ExportFormat.{format}", $"to=\"{format.ToLowerInvariant()}\"");

    // Divided work.
    public static Setting Shard => Option("shard", "shard");
    public static Setting Restart => Option("restart", "restart: true");

    // Commands.
    public static Setting FitCommand => Command("fit", "Estimator.Fit") with { InR = "odefit()" };
    public static Setting ProfileCommand => Command("profile", "FitResult.Profile");
    public static Setting SampleCommand => Command("sample", "FitResult.Sample");
    public static Setting StoreCommand => new("odefit fit --out", "ResultFolder.Write", "save()") { InR = "odefit_save()" };

    /// <summary>The command that plans divided work of this kind, such as "profile".</summary>
    public static Setting JobCommand(string kind) => Command(kind, $"JobFolder.For{char.ToUpperInvariant(kind[0])}{kind[1..]}");

    /// <summary>An option that only the command and its clients have, by its flag.</summary>
    public static Setting Of(string flag) => Option(flag.TrimStart('-'), flag);

    /// <summary>With the <paramref name="syntax"/> of its argument at the command line, which C# need not be told.</summary>
    public Setting Taking(string syntax) => this with { Argument = syntax };

    /// <summary>With a value to give it.</summary>
    /// <param name="value">As the command line takes it.</param>
    /// <param name="inCSharp">The same in C#, if that differs.</param>
    public Setting Is(string value, string? inCSharp = null) =>
        this with { Argument = value, Member = $"{Member} = {inCSharp ?? value}" };

    public override string ToString() => (Caller.Current, Argument) switch
    {
        (CallerKind.CSharp, _) => Member,
        (CallerKind.CommandLine, null) => Flag,
        (CallerKind.CommandLine, _) => $"{Flag} {Argument}",
        (var caller, _) => (caller == CallerKind.R ? InR ?? Keyword : Keyword)
            + (Argument is null ? "" : $"={KeywordValue.Of(Argument, TakesPairs, caller)}"),
    };

    private bool TakesPairs => Keyword is "guess" or "fix" or "set" or "map" or "detection_limit";

    // Python reserves these two words.
    private static Setting Option(string name, string member) => name is "lambda" or "from"
        ? new($"--{name}", member, $"{name}_") { InR = name }
        : new($"--{name}", member, name.Replace('-', '_'));

    private static Setting Command(string name, string member) =>
        new($"odefit {name}", member, $"{name}()") { InR = $"odefit_{name}()" };
}
