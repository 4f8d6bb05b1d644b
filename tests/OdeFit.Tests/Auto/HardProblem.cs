using System.Globalization;
using OdeFit.Numerics;

namespace OdeFit.Tests.Auto;

/// <summary>A made-up problem of a kind that defeats a local fit. The benchmarks use these too.</summary>
/// <param name="Name">What it is.</param>
/// <param name="Text">The model.</param>
/// <param name="Truth">The parameters and initial values, as "a=1, b=2".</param>
/// <param name="Measured">The columns, with spaces between.</param>
/// <param name="End">The last time.</param>
/// <param name="Count">The number of samples, unevenly spaced so that no alias of a cycle fits them.</param>
/// <param name="Noise">As a fraction of each column's standard deviation, or of each value under lognormal noise.</param>
internal sealed record HardProblem(string Name, string Text, string Truth, string Measured, double End, int Count, double Noise)
{
    public static IReadOnlyList<HardProblem> All { get; } =
    [
        new(
            "ten sparse periods",
            "x' = a*x - b*x*y\ny' = d*x*y - c*y",
            "a=1.1, b=0.4, c=0.9, d=0.1, x=14, y=4",
            "x y",
            66,
            60,
            0.1
        ),
        new(
            "hidden predator",
            "x' = a*x - x*y\ny' = d*x*y - c*y\nparam a, c, d, y > 0",
            "a=1.1, c=0.9, d=0.1, x=14, y=1.6",
            "x",
            40,
            70,
            0.08
        ),
        new("van der Pol", "x'' = mu*(1 - x^2)*x' - w*x", "mu=2, w=3, x=2, x'=0", "x", 50, 200, 0.1),
        new("Duffing", "x'' = -c*x' - k*x - q*x^3 + F*cos(1.3*t)", "c=0.3, k=-1, q=1, F=0.9, x=1, x'=0", "x", 60, 250, 0.05),
        new("unknown forcing", "x' = -k*x + A*sin(w*t)", "k=0.4, A=2, w=3.7, x=1", "x", 25, 90, 0.15),
        new(
            "Lorenz from x",
            "x' = s*(y - x)\ny' = x*(r - z) - y\nz' = x*y - b*z",
            "s=10, r=28, b=2.667, x=-8, y=7, z=27",
            "x",
            12,
            600,
            0.05
        ),
        new(
            "Brusselator",
            "x' = a - (b + 1)*x + c*x^2*y\ny' = b*x - c*x^2*y\nparam a, b, c > 0",
            "a=1, b=3, c=1, x=1, y=1",
            "x",
            45,
            80,
            0.08
        ),
        new(
            "three species",
            "x[i]' = x[i]*(r[i] + sum(a[i,j]*x[j] for j in 1..3))  for i in 1..3",
            "r[1]=1.2, r[2]=-0.4, r[3]=0.3, a[1;1]=-0.02, a[1;2]=-0.09, a[1;3]=0.01, a[2;1]=0.03, a[2;2]=-0.005, a[2;3]=-0.02, "
                + "a[3;1]=-0.01, a[3;2]=0.03, a[3;3]=-0.04, x[1]=40, x[2]=4, x[3]=20",
            "x[1] x[2] x[3]",
            30,
            45,
            0.05
        ),
        new(
            "viral load",
            "T' = s - 0.01*T - beta*T*V\nI' = beta*T*V - delta*I\nV' = p*I - 3*V\nT(0) = 1e9\nI(0) = 0\n"
                + "param s, beta, delta, p, V > 0\nnoise T, V ~ lognormal",
            "s=1e7, beta=1e-10, delta=0.7, p=100, V=50",
            "T V",
            60,
            30,
            0.1
        ),
        new(
            "fast binding",
            "L' = koff*C - kon*L*R\nR' = koff*C - kon*L*R\nC' = kon*L*R - (koff + kin)*C\nC(0) = 0\nR(0) = 2e-9\n"
                + "param kon, koff, kin, L, gain > 0\nobserve signal = gain*C",
            "kon=1e9, koff=0.5, kin=0.03, L=3e-9, gain=4e11",
            "L signal",
            40,
            120,
            0.02
        ),
        new(
            "Goodwin",
            "m' = v/(1 + (r/K)^n) - d*m\np' = m - d*p\nr' = p - d*r\nK = 2\nparam v, d > 0\nparam n in [1, 20]",
            "v=0.4, n=11, d=0.2, m=0.1, p=0.3, r=2.5",
            "m",
            120,
            70,
            0.08
        ),
        new(
            "two compartments",
            "g' = -ka*g\nc' = ka*g/V - (ke + k12)*c + k21*p\np' = k12*c - k21*p\ng(0) = 0\nc(0) = 0\np(0) = 0\n"
                + "at 0, 24: g += 500\nparam ka, V, ke, k12, k21 > 0\nnoise c ~ lognormal",
            "ka=1.5, V=20, ke=0.15, k12=0.3, k21=0.08",
            "c",
            72,
            60,
            0.05
        ),
        new(
            "lockdown",
            "b = if(t < tau, b0, b1)\nS' = -b*S*I/1e6\nI' = b*S*I/1e6 - 0.2*I\nS(0) = 1e6\nI(0) = I0\n"
                + "param b0, b1, I0 > 0\nobserve cases = -change(S)\nnoise cases ~ lognormal",
            "tau=31, b0=0.45, b1=0.15, I0=20",
            "cases",
            80,
            50,
            0.1
        ),
        new(
            "bouncing ball",
            "h'' = -g\nwhen h < 0: h' = -e*h'\nh'(0) = 0\nparam e in [0, 1]\nparam g, h > 0",
            "g=9.8, e=0.85, h=3",
            "h",
            6,
            80,
            0.05
        ),
    ];

    public Model Model => field ??= Model.Parse(Text);

    public Dictionary<string, double> TrueValues =>
        Truth
            .Split(", ")
            .Select(item => item.Split('='))
            .ToDictionary(pair => pair[0].Replace(';', ','), pair => double.Parse(pair[1], CultureInfo.InvariantCulture));

    public Dataset Data(int seed)
    {
        var random = new RandomStream(seed);
        bool startsAtZero = Text.Contains("(0) =", StringComparison.Ordinal);
        double[] times =
        [
            .. Enumerable.Range(0, Count).Select(i => i == 0 && !startsAtZero ? 0 : (i + random.Uniform(0.2, 0.8)) * End / Count),
        ];
        Trajectory clean = Model.Simulate(times, new SimulationOptions { Values = TrueValues, Outputs = Measured.Split(' ') });
        return Dataset.FromColumns(
            times,
            [.. clean.Names.Select(name => (name, (IReadOnlyList<double>)AddNoise([.. clean[name]], random)))]
        );
    }

    /// <summary>The log-likelihood of one local fit that starts at the truth: what a search with no guess has to match.</summary>
    public double Reference(Dataset data) =>
        Estimator
            .Fit(
                Model,
                data,
                new FitOptions
                {
                    Guess = TrueValues,
                    Method = new AutoMethod { Starts = 2 },
                }
            )
            .LogLikelihood!.Value;

    private double[] AddNoise(double[] values, RandomStream random)
    {
        double mean = values.Average(),
            deviation = Math.Sqrt(values.Average(value => (value - mean) * (value - mean)));
        bool isLognormal = Text.Contains("lognormal", StringComparison.Ordinal);
        return Array.ConvertAll(values, value =>
            isLognormal ? value * Math.Exp(Noise * random.Normal()) : value + (Noise * deviation * random.Normal())
        );
    }
}
