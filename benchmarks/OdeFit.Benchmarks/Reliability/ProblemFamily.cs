namespace OdeFit.Benchmarks.Reliability;

/// <summary>A textbook model, with ranges from which its truth is drawn.</summary>
/// <param name="Name">What it is.</param>
/// <param name="Equations">Without bounds or noise; semicolons end the lines.</param>
/// <param name="Parameters">As "k=0.1..1 n=2". A range above 0 is drawn from on the log scale.</param>
/// <param name="Initial">The initial values that are estimated, likewise.</param>
/// <param name="Measurable">The first is always measured, and each other one half of the time.</param>
/// <param name="End">The last time.</param>
internal sealed record ProblemFamily(
    string Name, string Equations, string Parameters, string Initial, string Measurable, double End)
{
    /// <summary>Enough to resolve the dynamics.</summary>
    public int MinTimes { get; init; } = 12;

    /// <summary>Whether the measurements may be counts.</summary>
    public bool IsCounted { get; init; }

    public static IReadOnlyList<ProblemFamily> All { get; } =
    [
        new("Richards growth", "x' = r*x*(1 - (x/K)^nu)", "r=0.3..1 K=50..500 nu=0.4..2.5", "x=0.5..5", "x", 30),
        new("Allee effect", "x' = r*x*(x/A - 1)*(1 - x/K)", "r=0.05..0.15 A=8..15 K=80..150", "x=18..24", "x", 25)
        {
            IsCounted = true,
        },
        new("autocatalysis", "A' = -k1*A - k2*A*B; B' = k1*A + k2*A*B; B(0) = 0", "k1=1e-5..1e-3 k2=2..6", "A=0.1..0.2", "B A",
            50),
        new(
            "competition", "x' = r1*x*(1 - (x + a*y)/K1); y' = r2*y*(1 - (y + b*x)/K2)",
            "r1=0.6..1.2 r2=0.4..0.9 K1=80..200 K2=60..150 a=0.3..1.4 b=0.3..1.4", "x=2..6 y=2..6", "x y", 30) { MinTimes = 20 },
        new(
            "product inhibition", "v = vmax*S/(Km*(1 + P/Ki) + S); S' = -v; P' = v; P(0) = 0; S(0) = 2e-3",
            "vmax=1e-6..4e-6 Km=1e-4..6e-4 Ki=2e-4..1e-3", "", "P S", 3600),
        new(
            "indirect response",
            "C' = -ke*C; R' = kin*(1 - Imax*C^2/(IC50^2 + C^2)) - kout*R; C(0) = 100; R(0) = kin/kout",
            "ke=0.1..0.3 kin=5..20 kout=0.15..0.5 Imax=0.6..0.95 IC50=5..25", "", "R C", 48),
        new(
            "transit absorption",
            "a' = -ktr*a; b' = ktr*(a - b); c' = ktr*(b - c); C' = ktr*c/V - ke*C; a(0) = 0; b(0) = 0; c(0) = 0; C(0) = 0; "
                + "at 0, 12: a += 200",
            "ktr=1..4 V=10..60 ke=0.08..0.4", "", "C", 30),
        new(
            "lagged infusion", "C' = R*(t > lag)*(t < lag + 4)/20 - vmax*C/(Km + C); C(0) = 0",
            "R=20..60 lag=0.5..6 vmax=0.5..1 Km=1..4", "", "C", 24) { MinTimes = 20 },
        new(
            "glucose tolerance", "G' = -(Sg + X)*G + Sg*90; X' = p3*300*exp(-t/15) - p2*X; X(0) = 0",
            "Sg=0.01..0.03 p2=0.02..0.06 p3=5e-6..2e-5", "G=240..320", "G", 180),
        new(
            "intervention", "b = if(t < tau, b0, b1); S' = -b*S*I/1e5; I' = b*S*I/1e5 - 0.2*I; S(0) = 1e5",
            "b0=0.35..0.5 b1=0.08..0.17 tau=15..35", "I=8..20", "I", 70) { IsCounted = true },
        new(
            "seasonal epidemic",
            "S' = -b*(1 + e*cos(6.283*(t - ph)))*S*I/1e4 + w*(1e4 - S - I); I' = b*(1 + e*cos(6.283*(t - ph)))*S*I/1e4 - 20*I",
            "b=35..50 e=0.1..0.25 ph=0.1..0.9 w=1..2", "S=4000..5500 I=150..400", "I", 5) { IsCounted = true, MinTimes = 40 },
        new(
            "heated block", "T' = q*exp(-((t - t0)/wd)^2) - h*(T - W); W' = h*(T - W)/4 - g*(W - 20); T(0) = 20; W(0) = 20",
            "q=0.3..1 t0=100..700 wd=8..30 h=0.005..0.02 g=0.002..0.006", "", "T W", 1200) { MinTimes = 25 },
        new(
            "driven pendulum", "x' = v; v' = -c*v - k*sin(x) + F*cos(w*t)", "c=0.2..0.5 k=0.7..1.5 F=0.1..0.35 w=0.4..2.5",
            "x=0.5..1.5 v=-0.5..0.5", "x v", 40) { MinTimes = 50 },
        new(
            "ringing circuit", "q' = i; i' = -(R*i + q/C)/1e-3", "R=0.5..2 C=2e-6..1e-5", "q=1e-5..5e-5 i=-0.1..0.1", "i q", 4e-3)
        {
            MinTimes = 40,
        },
        new(
            "glycolysis", "x' = -x + a*y + x^2*y; y' = b - a*y - x^2*y", "a=0.05..0.1 b=0.5..0.7", "x=0.3..1.2 y=0.5..2", "x y",
                50)
        {
            MinTimes = 25,
        },
        new(
            "toggle switch", "u' = a1/(1 + v^n) - d*u; v' = a2/(1 + u^n) - d*v", "a1=2..6 a2=2..6 n=2..4 d=0.6..1.2",
            "u=0.1..0.5 v=0.1..0.5", "u v", 10) { MinTimes = 20 },
        new(
            "gene induction", "m' = b + v/(1 + exp(-s*(t - th))) - dm*m; p' = kp*m - dp*p; m(0) = b/dm; p(0) = kp*b/dm/dp",
            "b=0.2..1 v=3..10 s=0.5..3 th=10..40 dm=0.15..0.4 kp=1..5 dp=0.03..0.08", "", "m p", 100) { MinTimes = 25 },
        new(
            "chemostat", "g = mu*S/(Ks + S + S^2/Ki); X' = (g - 0.15)*X; S' = 0.15*(30 - S) - g*X/Y; S(0) = 30",
            "mu=0.6..1.1 Ks=1..4 Ki=20..60 Y=0.3..0.6", "X=0.05..0.4", "X S", 45) { MinTimes = 20 },
        new(
            "Morris-Lecar",
            "V' = (I - 2*(V + 60) - gCa*(1 + tanh((V + 1.2)/18))/2*(V - 120) - gK*n*(V + 84))/20; "
                + "n' = phi*cosh((V - 2)/60)*((1 + tanh((V - 2)/30))/2 - n); n(0) = 0.1",
            "I=95..130 gCa=4.1..4.7 gK=7.5..8.5 phi=0.03..0.05", "V=-50..-20", "V n", 350) { MinTimes = 50 },
        new(
            "Lorenz", "x' = s*(y - x); y' = x*(r - z) - y; z' = x*y - b*z", "s=8..12 r=25..35 b=2..3", "x=-8..8 y=-8..8 z=15..30",
            "x y z", 5) { MinTimes = 100 },
    ];
}
