namespace OdeFit.Tests.Baselines;

/// <summary>
/// A small model, the truth that its data is simulated from, and the methods that must refuse it, with a word of why.
/// </summary>
internal sealed record Case(string Model, string Truth, double Span = 4)
{
    public const string Decay = "x' = s - k*x", DecayTruth = "s=1, k=0.8, x=5";

    public static readonly string[] MethodNames = ["auto", "bcd-prox", "shooting", "ekf", "ipda", "bayes", "mean-field"];

    public static Dictionary<string, Case> All { get; } = new()
    {
        ["decay"] = new(Decay, DecayTruth),
        ["predation"] = new("x' = a*x - b*x*y\ny' = d*x*y - c*y", "a=2, b=1, c=4, d=1, x=5, y=3", 2.5),
        ["logistic"] = new("x' = r*x*(1 - x/K)\nparam r, K > 0", "r=2, K=5, x=0.5") { Refusals = "mean-field: 'x/K'" },
        ["forced"] = new("x' = a*sin(2*t) - k*x\nx(0) = 1", "a=3, k=0.7"),
        ["hidden"] = new("x' = v\nv' = -w*x - c*v", "w=4, c=0.5, x=2, v=1")
        {
            Outputs = ["x"],
            Refusals = "bcd-prox: 'v' is not measured; bayes: 'v' is not measured; mean-field: 'v' is not measured",
        },
        ["formula"] = new("x' = -k*x\nx(0) = 5\nobserve y = g*x^2", "k=0.4, g=0.2")
        {
            Outputs = ["y"],
            Refusals = "bcd-prox: formula; ipda: formula; bayes: formula; mean-field: formula",
        },
        ["jump"] = new("x' = -k*x\nat 2.01: x += 3", "k=0.8, x=5")
        {
            Refusals = "bcd-prox: jumps; ipda: jumps; bayes: jumps; mean-field: jumps",
        },
        ["lognormal"] = new(Decay + "\nnoise x ~ lognormal", DecayTruth)
        {
            Refusals = "ipda: not normal; bayes: not normal; mean-field: not normal",
        },
        ["laplace"] = new(Decay + "\nnoise x ~ laplace", DecayTruth)
        {
            Refusals = "ekf: not normal; ipda: not normal; bayes: not normal; mean-field: not normal",
        },
        ["tied start"] = new("x' = s - k*x\nx(0) = 5*s", "s=1, k=0.8")
        {
            Refusals = "bcd-prox: initial value; ipda: initial value; bayes: initial value; mean-field: initial value",
        },
    };

    public string[]? Outputs { get; init; }

    public string Refusals { get; init; } = "";

    public static FitMethod Method(string name) => name switch
    {
        "auto" => new AutoMethod(),
        "bcd-prox" => new BcdProxMethod(),
        "shooting" => new ShootingMethod(),
        "ekf" => new EkfMethod(),
        "ipda" => new IpdaMethod(),
        "bayes" => new BayesMethod { Samples = 400, Chains = 2, Temperatures = 2 },
        _ => new MeanFieldMethod(),
    };

    public string? Refusal(string method) =>
        Refusals.Split("; ").Select(each => each.Split(": ")).FirstOrDefault(pair => pair[0] == method)?[1];

    public Dataset Data(double noise = 0.01, int count = 81, int seed = 1) => Fits.Simulate(
        Model, Truth, Fits.Grid(0, Span, count),
            new SimulationOptions { NoiseStandardDeviation = noise, Seed = seed, Outputs = Outputs }).ToDataset();
}
