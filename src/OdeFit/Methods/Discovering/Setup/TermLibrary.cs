using OdeFit.Diagnostics;
using OdeFit.Language;
using OdeFit.Models;
using OdeFit.Problems;
using OdeFit.Symbolic;

namespace OdeFit.Methods.Discovering.Setup;

/// <summary>Lists the terms that every equation chooses from: monomials in the states and inputs, and the user's own.</summary>
internal sealed class TermLibrary
{
    private const int AddedLevel = 2;
    private const string Holder = "odefit_term";

    private readonly OdeSystem _system;
    private readonly (Variable Variable, int MaxPower)[] _factors;

    public TermLibrary(Problem problem)
    {
        _system = problem.System;
        int[] inNoise = Graph.Indices(VariableKind.Input, _system.Observables.SelectMany(each => each.Noise.Formulas));
        _factors =
        [
            .. _system.States.Select((_, i) => (new Variable(VariableKind.State, i), int.MaxValue)),
            .. Enumerable.Range(0, _system.Inputs.Count).Except(inNoise).Where(i => _system.Inputs[i].Labels.Count == 0)
                .Select(i => (new Variable(VariableKind.Input, i), HighestPower(problem, i))),
        ];
    }

    /// <summary>The second-order equation x'' = f has no terms to find for x, whose rate is the state x'.</summary>
    public static int[] OpenEquations(OdeSystem system) =>
    [
        .. Enumerable.Range(0, system.States.Count)
            .Where(i => !system.States.Any(other => other.Name == system.States[i].Name + "'")),
    ];

    /// <summary>How many monomials there are up to a degree, without listing them.</summary>
    public double Count(int degree)
    {
        double[] ofDegree = new double[degree + 1];
        ofDegree[0] = 1;
        foreach ((_, int most) in _factors)
        {
            for (int total = degree; total > 0; total--)
            {
                for (int power = 1; power <= Math.Min(most, total); power++)
                    ofDegree[total] += ofDegree[total - power];
            }
        }
        return ofDegree.Sum();
    }

    /// <summary>The monomials of exactly this degree, with the earlier states' powers falling.</summary>
    public List<Term> Monomials(int degree)
    {
        List<Term> terms = [];
        int[] powers = new int[_factors.Length];
        Spread(0, degree);
        return terms;

        void Spread(int from, int left)
        {
            if (left == 0)
                terms.Add(Monomial(powers));
            for (int factor = from; factor < powers.Length && left > 0; powers[factor++] = 0)
            {
                for (int power = Math.Min(left, _factors[factor].MaxPower); power > 0; power--)
                {
                    powers[factor] = power;
                    Spread(factor + 1, left - power);
                }
            }
        }
    }

    /// <summary>The monomials up to a degree, then those of the <paramref name="added"/> terms that are new.</summary>
    public Term[] UpTo(int degree, IEnumerable<Term> added) =>
        [.. Enumerable.Range(0, degree + 1).SelectMany(Monomials).Concat(added).DistinctBy(term => Signature(term.Formula))];

    /// <summary>Reads a term by adding it to the model's text as a definition.</summary>
    /// <exception cref="OdeFitException">It is not a formula of the states, the inputs and time.</exception>
    public Term Parse(string written, string modelText)
    {
        string text = written.Trim();
        OdeFitException Refusal(string reason) => new($"{Setting.Terms} has '{text}': {reason}");
        if (text.Length == 0 || text.Any(letter => letter is ';' or '#' || char.IsControl(letter)))
            throw Refusal("that is not a formula. Write one such as sin(x) or x/(2 + x).");
        OdeSystem system;
        Statement definition;
        try
        {
            definition = StatementParser.Parse(new SourceText(Holder, $"{Holder} = {text}"))[0];
            system = ModelCompiler.Compile(Holder, $"{modelText}\n{Holder} = {text}").System;
        }
        catch (ModelException fault)
        {
            throw Refusal(fault.Message.Split('\n')[0].Split(": ", 2)[^1]);
        }
        Expr formula = system.Observables.First(each => each.Name == Holder).Formula;
        string[] names = [.. _system.States.Select(each => each.Name), .. _system.Inputs.Select(each => each.Name), "t"];
        if (Graph.Indices(VariableKind.Parameter, formula) is [var parameter, ..]
            && system.Parameters[parameter].Name is var name)
        {
            throw Refusal($"'{name}' is none of {Spelling.List(names)}. {Spelling.Suggestion(name, names)}"
                + $"Write a number in its place. A term with a parameter to estimate belongs in {Setting.KnownPart}.");
        }
        if (Graph.Nodes(formula).Exists(node => node.Op == Op.Delay
            || (node.Op == Op.Variable
                && node.Variable.Kind is not (VariableKind.State or VariableKind.Input or VariableKind.Time))))
            throw Refusal("a term cannot use earlier values. Leave it out.");
        Syntax value = ((EquationStatement)definition).Value;
        return new Term(text, formula, AddedLevel)
        {
            IsSum = value is PrefixSyntax or ChainSyntax { Rest: [(not ("*" or "/" or "^"), _), ..] } || text[0] is '-' or '+',
        };
    }

    /// <summary>Among k values, the powers from k on are sums of the lower ones. A switch's square is itself.</summary>
    private static int HighestPower(Problem problem, int input)
    {
        HashSet<double> values = [];
        foreach (Experiment experiment in problem.Experiments)
            values.UnionWith(experiment.Protocol.Inputs[input].Values.ToArray());
        return values.Contains(double.NaN) ? 0 : values.Count - 1;
    }

    private Term Monomial(int[] powers)
    {
        (Expr formula, List<string> parts) = (Expr.One, []);
        for (int i = 0; i < powers.Length; i++)
        {
            if (powers[i] == 0)
                continue;
            formula *= Expr.Make(Op.Power, Expr.Of(_factors[i].Variable), powers[i]);
            parts.Add(_system.NameOf(_factors[i].Variable) + (powers[i] == 1 ? "" : $"^{powers[i]}"));
        }
        return new Term(parts.Count == 0 ? Term.Constant : string.Join('*', parts), formula, Math.Max(1, powers.Sum()));
    }

    /// <summary>The same for products that differ only in order or by a number, such as y*x and 2*x*y.</summary>
    private string Signature(Expr formula)
    {
        (List<string> factors, var pending) = ([], new Stack<Expr>([formula]));
        while (pending.TryPop(out Expr? node))
        {
            if (node.Op is Op.Multiply or Op.Negate || (node.Op == Op.Divide && node.B!.IsConstant))
            {
                pending.Push(node.A!);
                pending.Push(node.B ?? Expr.One);
            }
            else if (!node.IsConstant)
            {
                factors.Add(node.Op == Op.Variable ? _system.NameOf(node.Variable) : _system.Print(node));
            }
        }
        factors.Sort(StringComparer.Ordinal);
        return string.Join('\n', factors);
    }
}
