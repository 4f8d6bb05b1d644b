// Usage: OdeFit.Training ODEFIT.DLL PROFILE.MIBC, with DOTNET_ReadyToRun=0 so that every method that runs is compiled.
// Runs typical commands, and lists the generic methods that they use. The precompiler cannot find most of those by itself.
using System.Reflection;
using OdeFit.Training;

string[] commands =
[
    "example lynx-hare", "example rossler", "example epidemic", "example dosing", "example stiff-reaction",
    "check dosing/model.ode dosing/data.csv",
    "simulate rossler/model.ode --times 0:0.1:5 --set a=0.2,b=0.2,c=3,x=1,y=1,z=1",
    "fit rossler/model.ode rossler/data.csv --guess a=1 --json",
    "fit rossler/model.ode rossler/data.csv --method bcd-prox --max-iterations 200 --tolerance 1",
    "fit epidemic/model.ode epidemic/data.csv --starts 7",
    "fit dosing/model.ode dosing/data.csv --starts 7",
    "fit stiff-reaction/model.ode stiff-reaction/data.csv --starts 7",
    "example population", "fit population/model.ode population/data.csv --json",
    "example delayed-process", "fit delayed-process/model.ode delayed-process/data.csv --starts 7",
    "fit lynx-hare/model.ode lynx-hare/data.csv --out fit",
    "predict fit", "profile fit", "bootstrap fit --samples 20",
    "fit epidemic/model.ode epidemic/data.csv --starts 7 --out cases", "sample cases --draws 50", "predict cases",
    "discover rossler/data.csv --degree 2 --terms sin(x) --json", "discover lynx-hare/data.csv --out found",
    "batch lynx-hare/model.ode lynx-hare/data.csv --out batch",
];

(string tool, string profile, string home) = (Path.GetFullPath(args[0]), Path.GetFullPath(args[1]), Environment.CurrentDirectory);
using var compiled = new CompiledMethods();
MethodInfo main = Assembly.LoadFrom(tool).EntryPoint!;
DirectoryInfo scratch = Directory.CreateTempSubdirectory("odefit-training-");
Environment.CurrentDirectory = scratch.FullName;
string? refused = Array.Find(commands, command => main.Invoke(null, [command.Split(' ')]) is not (0 or 1));
Environment.CurrentDirectory = home;
scratch.Delete(recursive: true);
if (refused is not null)
    throw new InvalidOperationException($"The training command 'odefit {refused}' was refused.");

ProfileFile.Write(
    profile,
    compiled.Collect()
        .Where(method => (method.IsGenericMethod || method.DeclaringType is { IsGenericType: true }) && !IsOwn(method))
);

static bool IsOwn(MethodBase method) => method.Module == typeof(Program).Module;
