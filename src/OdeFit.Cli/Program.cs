using System.CommandLine;

return new RootCommand("Fits ordinary differential equations to noisy data.").Parse(args).Invoke();
