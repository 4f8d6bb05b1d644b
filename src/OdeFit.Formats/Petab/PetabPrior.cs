using MathNet.Numerics.Distributions;
using OdeFit.Models;

namespace OdeFit.Formats.Petab;

/// <summary>A prior of version 2: a density of the plain value, which the parameter's bounds truncate.</summary>
internal sealed class PetabPrior
{
    private static readonly OrderedDictionary<string, string> Arguments = new()
    {
        ["uniform"] = "lower;upper",
        ["log-uniform"] = "lower;upper",
        ["normal"] = "mean;deviation",
        ["log-normal"] = "mean;deviation",
        ["laplace"] = "location;scale",
        ["log-laplace"] = "location;scale",
        ["cauchy"] = "location;scale",
        ["gamma"] = "shape;scale",
        ["exponential"] = "scale",
        ["chisquare"] = "degrees",
        ["rayleigh"] = "scale",
    };

    private readonly string _family;
    private readonly bool _isOfLogarithm;
    private readonly double _first, _second;

    private PetabPrior(string name, double[] numbers)
    {
        _isOfLogarithm = name.StartsWith("log-", StringComparison.Ordinal);
        (_family, _first, _second) = name switch
        {
            "exponential" => ("gamma", 1, numbers[0]),
            "chisquare" => ("gamma", numbers[0] / 2, 2),
            _ => (_isOfLogarithm ? name[4..] : name, numbers[0], numbers[^1]),
        };
    }

    /// <summary>For the families that an unknown can hold itself.</summary>
    public Prior? Prior => _family is "normal" or "laplace" ? new(_family == "laplace", _isOfLogarithm, _first, _second) : null;

    /// <summary>For the others, but for the uniform, which is only bounds.</summary>
    public Density? Density => _family switch
    {
        "gamma" => new(DensityFamily.Gamma, _first, 1 / _second),
        "cauchy" => new(DensityFamily.Cauchy, _first, _second),
        "rayleigh" => new(DensityFamily.Rayleigh, _first, 0),
        "uniform" when _isOfLogarithm => new(DensityFamily.LogUniform, _first, _second),
        _ => null,
    };

    /// <summary>Null if the row has none.</summary>
    public static PetabPrior? Read(PetabRow row)
    {
        const string Column = "priorParameters";
        if (row.Optional("priorDistribution") is null)
            return null;
        string name = row.Choice("priorDistribution", [.. Arguments.Keys]);
        double[] numbers = [.. row.Required(Column).Split(';').Select(text => row.ParseNumber(Column, text))];
        bool isSound = numbers.Length == Arguments[name].Split(';').Length && double.IsFinite(numbers.Sum()) && name switch
        {
            "uniform" => numbers[0] < numbers[1],
            "log-uniform" => numbers[0] > 0 && numbers[0] < numbers[1],
            "gamma" => numbers.Min() > 0,
            _ => numbers[^1] > 0,
        };
        return isSound ? new PetabPrior(name, numbers) : throw row.Error(
            $"{Column} is '{row[Column]}', which no {name} distribution has. Write {Arguments[name]}, with a width above 0.");
    }

    /// <summary>Leaves out the values that have no probability.</summary>
    public Bounds Narrow(Bounds bounds) => _family switch
    {
        "uniform" => new(Math.Max(bounds.Lower, _first), Math.Min(bounds.Upper, _second)),
        "gamma" or "rayleigh" => new(Math.Max(bounds.Lower, 0), bounds.Upper, IsLogScale: _family != "gamma" || _first != 1),
        _ => _isOfLogarithm ? new(Math.Max(bounds.Lower, 0), bounds.Upper, IsLogScale: true) : bounds,
    };

    /// <summary>Normalised to the bounds, which must have been narrowed.</summary>
    public double LogDensity(double value, Bounds bounds)
    {
        (double low, double high) = (Scaled(_first), Scaled(_second));
        (Func<double, double> Log, Func<double, double> Below) law = _family switch
        {
            "uniform" => (x => ContinuousUniform.PDFLn(low, high, x), x => ContinuousUniform.CDF(low, high, x)),
            "normal" => (x => Normal.PDFLn(_first, _second, x), x => Normal.CDF(_first, _second, x)),
            "laplace" => (x => Laplace.PDFLn(_first, _second, x), x => Laplace.CDF(_first, _second, x)),
            "cauchy" => (x => Cauchy.PDFLn(_first, _second, x), x => Cauchy.CDF(_first, _second, x)),
            "gamma" => (x => Gamma.PDFLn(_first, 1 / _second, x), x => Gamma.CDF(_first, 1 / _second, x)),
            _ => (x => Rayleigh.PDFLn(_first, x), x => Rayleigh.CDF(_first, x)),
        };
        double Below(double end) => Scaled(end) is var x && double.IsFinite(x) ? law.Below(x) : x > 0 ? 1 : 0;
        return law.Log(Scaled(value)) - (_isOfLogarithm ? Math.Log(value) : 0)
            - Math.Log(Below(bounds.Upper) - Below(bounds.Lower));
    }

    private double Scaled(double value) => _isOfLogarithm ? Math.Log(value) : value;
}
