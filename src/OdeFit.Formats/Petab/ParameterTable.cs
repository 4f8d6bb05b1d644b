using OdeFit.Models;
using OdeFit.Numerics;
using OdeFit.Problems;
using static System.FormattableString;

namespace OdeFit.Formats.Petab;

/// <summary>Turns the rows of a parameter table into unknowns. Bounds and nominal values are linear whatever the scale.</summary>
internal static class ParameterTable
{
    private const string OnScale = "parameterScale";

    private static readonly string[] PriorTypes =
    [
        "parameterScaleUniform", "parameterScaleNormal", "parameterScaleLaplace",
        "uniform", "normal", "laplace", "logNormal", "logLaplace",
    ];

    /// <summary>The guess is the nominal value, even where that lies outside the bounds.</summary>
    public static Unknown Read(PetabRow row)
    {
        // The natural logarithm of the scale's base; 0 for a linear scale.
        double unit = row.Choice("parameterScale", "lin", "log", "log10") switch { "log" => 1, "log10" => Math.Log(10), _ => 0 };
        if (!IsEstimated(row))
            return Fixed(row);
        Bounds bounds = ReadBounds(row, unit);
        Belief? objective = ReadBelief(row, "objective", unit), initialization = ReadBelief(row, "initialization", unit);
        bounds = objective?.Narrow(bounds) ?? bounds;
        return Estimated(row, bounds) with
        {
            Prior = objective?.AsPrior(),
            IsFlatInLogarithm = objective?.IsOfLogarithm ?? unit > 0,
            DrawStart = initialization is null ? null : random => bounds.Clamp(initialization.Draw(random)),
        };
    }

    /// <summary>Version 2 has no scales. A parameter that must be positive is searched by its logarithm.</summary>
    public static (Unknown Unknown, PetabPrior? Prior) ReadVersion2(PetabRow row)
    {
        if (!IsEstimated(row))
            return (Fixed(row), null);
        (Bounds bounds, PetabPrior? prior) = (ReadBounds(row, unit: 0), PetabPrior.Read(row));
        bounds = prior?.Narrow(bounds) ?? bounds;
        bounds = bounds with { IsLogScale = bounds.IsLogScale || bounds.Lower > 0 };
        return (Estimated(row, bounds) with { Prior = prior?.Prior, IsFlatInLogarithm = false }, prior);
    }

    private static Unknown Fixed(PetabRow row) => new(row.Required("parameterId"), ParameterRole.Named, Bounds.None)
    {
        IsFixed = true,
        Guess = row.Number("nominalValue")
            ?? throw row.Error($"'{row["parameterId"]}' is not estimated and has no nominalValue. Give it one."),
    };

    private static Unknown Estimated(PetabRow row, Bounds bounds) => bounds.Lower <= bounds.Upper
        ? new Unknown(row.Required("parameterId"), ParameterRole.Named, bounds)
        {
            IsFixed = bounds.Lower == bounds.Upper,
            Guess = bounds.Lower == bounds.Upper ? bounds.Lower : row.Number("nominalValue"),
        }
        : throw row.Error($"no value of '{row["parameterId"]}' lies within both its bounds and its prior. Widen one of them.");

    private static bool IsEstimated(PetabRow row) => row.Required("estimate").ToUpperInvariant() switch
    {
        "1" or "1.0" or "TRUE" => true,
        "0" or "0.0" or "FALSE" => false,
        _ => throw row.Error($"estimate is '{row["estimate"]}'. Write 1 or 0, or in version 2 true or false."),
    };

    private static Bounds ReadBounds(PetabRow row, double unit)
    {
        if (row.Number("lowerBound") is not { } lower || row.Number("upperBound") is not { } upper)
            throw row.Error($"'{row["parameterId"]}' is estimated, so it needs a lowerBound and an upperBound. Add them.");
        if (lower > upper)
            throw row.Error(Invariant($"the lowerBound {lower} is above the upperBound {upper}. Swap them."));
        return unit == 0 || (lower >= 0 && upper > 0)
            ? new Bounds(lower, upper, IsLogScale: unit > 0)
            : throw row.Error("a parameter on a log scale must be positive. "
                + "Give its bounds as plain values, not as their logarithms.");
    }

    private static Belief? ReadBelief(PetabRow row, string use, double unit)
    {
        string type = row.Choice(use + "PriorType", PriorTypes), column = use + "PriorParameters";
        Shape shape = Enum.GetValues<Shape>().First(each => type.EndsWith(each.ToString(), StringComparison.OrdinalIgnoreCase));
        bool isUniform = shape == Shape.Uniform, isOnScale = type.StartsWith(OnScale, StringComparison.Ordinal);
        if (row.Optional(column) is null && isUniform)
        {
            // The default is the bounds, which only matters for drawing evenly what is searched by its logarithm.
            return type == "uniform" && (row.Number("lowerBound"), row.Number("upperBound")) is ({ } lower, { } upper)
                && double.IsFinite(upper - lower)
                ? new Belief(Shape.Uniform, false, false, lower, upper)
                : null;
        }
        if (row.Required(column).Split(';').Select(text => row.ParseNumber(column, text)).ToArray() is not [var first, var second]
            || !double.IsFinite(first + second) || !(isUniform ? first <= second : second > 0))
        {
            throw row.Error($"{column} is '{row[column]}'. "
                + $"Write {(isUniform ? "lower;upper" : "location;scale, with a scale above 0")}.");
        }
        return isOnScale && unit > 0
            ? new Belief(shape, true, true, first * unit, second * unit)
            : new Belief(shape, type.StartsWith("log", StringComparison.Ordinal), false, first, second);
    }

    private enum Shape
    {
        Uniform,
        Normal,
        Laplace,
    }

    /// <summary>A distribution of a value or of its natural logarithm, by its two ends or by its location and scale.</summary>
    private sealed record Belief(Shape Shape, bool IsOfLogarithm, bool IsDensityOfLogarithm, double First, double Second)
    {
        public Prior? AsPrior() => Shape == Shape.Uniform ? null
            : new Prior(Shape == Shape.Laplace, IsOfLogarithm, First, Second) { IsDensityOfLogarithm = IsDensityOfLogarithm };

        /// <summary>Leaves out the values that have no probability.</summary>
        public Bounds Narrow(Bounds bounds) => Shape == Shape.Uniform
            ? bounds with { Lower = Math.Max(bounds.Lower, Linear(First)), Upper = Math.Min(bounds.Upper, Linear(Second)) }
            : IsOfLogarithm ? new Bounds(Math.Max(bounds.Lower, 0), bounds.Upper, IsLogScale: true) : bounds;

        public double Draw(RandomStream random) => Linear(Shape switch
        {
            Shape.Uniform => random.Uniform(First, Second),
            Shape.Normal => First + (Second * random.Normal()),
            _ => First + (Second * random.Laplace()),
        });

        private double Linear(double value) => IsOfLogarithm ? Math.Exp(value) : value;
    }
}
