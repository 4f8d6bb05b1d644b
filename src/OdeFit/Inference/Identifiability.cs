using OdeFit.Diagnostics;
using OdeFit.Problems;
using static System.FormattableString;

namespace OdeFit.Inference;

/// <summary>Says in words which unknowns the data cannot determine, and which products of them it can.</summary>
internal static class Identifiability
{
    // In a fit of many experiments, products are sought among the shared unknowns and those of the first few.
    private const int MaxTiedInBlocks = 60;

    public static FitWarning? Describe(Problem problem, double[] point, Covariance covariance)
    {
        int[] lost = [.. Enumerable.Range(0, point.Length).Where(i => covariance.Statuses[i] == EstimateStatus.Unidentifiable)];
        if (lost.Length == 0)
            return null;
        int[] tied = [.. lost.Where(i => point[i] != 0 && covariance.FlatDirections.Through(i).Any())];
        if (covariance.Pattern is { } pattern && tied.Length > MaxTiedInBlocks)
            tied = [.. tied.OrderBy(pattern.BlockOf).Take(MaxTiedInBlocks).Order()];
        string[] known =
        [
            .. Invariants(tied, point, covariance)
                .Select(powers => Product(problem, tied, powers, point, covariance))
                .OfType<string>(),
        ];
        return new FitWarning(
            WarningCode.Unidentifiable,
            $"The data cannot determine {Spelling.List(lost.Select(i => problem.Unknowns[i].Label))}: "
                + "other values fit as well. "
                + (known.Length > 0 ? $"It does determine {Spelling.List(known)}. " : "")
                + (lost.Length > 1 ? $"Fix one with {Setting.Fix}" : $"Fix it with {Setting.Fix}")
                + ", add a prior, or measure more."
        );
    }

    /// <summary>
    /// Π θᵢ^aᵢ stays the same along a flat direction d when Σ aᵢ dᵢ/θᵢ = 0. Reducing the rows d/θ to echelon form gives one
    /// such vector of powers for each column without a pivot.
    /// </summary>
    private static IEnumerable<double[]> Invariants(int[] tied, double[] point, Covariance covariance)
    {
        List<double[]> rows =
        [
            .. tied.SelectMany(covariance.FlatDirections.Through).Distinct().Order()
                .Select(direction => Array.ConvertAll(tied, i => covariance.FlatDirections[direction, i] / point[i])),
        ];
        rows =
        [
            .. rows.Where(row => row.Any(value => value != 0))
                .Select(row => Array.ConvertAll(row, value => value / row.Max(Math.Abs))),
        ];
        List<int> pivots = [];
        for (int column = 0; column < tied.Length && pivots.Count < rows.Count; column++)
        {
            int top = pivots.Count,
                best = Enumerable.Range(top, rows.Count - top).MaxBy(row => Math.Abs(rows[row][column]));
            if (Math.Abs(rows[best][column]) < 1e-4)
                continue;
            double[] pivot = Array.ConvertAll(rows[best], value => value / rows[best][column]);
            (rows[best], rows[top]) = (rows[top], pivot);
            for (int row = 0; row < rows.Count; row++)
                rows[row] = row == top ? pivot : [.. rows[row].Select((value, k) => value - (rows[row][column] * pivot[k]))];
            pivots.Add(column);
        }
        foreach (int column in Enumerable.Range(0, tied.Length).Except(pivots))
            yield return
            [
                .. tied.Select(
                    (_, k) =>
                        k == column ? 1
                        : pivots.IndexOf(k) is >= 0 and var row ? -rows[row][column]
                        : 0
                ),
            ];
    }

    /// <summary>
    /// Such as "p*q = 0.31 ± 0.02"; null unless the powers are small whole numbers, as those of a true symmetry are.
    /// </summary>
    private static string? Product(Problem problem, int[] tied, double[] powers, double[] point, Covariance covariance)
    {
        int multiple = Enumerable
            .Range(1, 2)
            .FirstOrDefault(m =>
                powers.All(power => Math.Abs((m * power) - Math.Round(m * power)) < 1e-4 && Math.Abs(power) < 3.5)
            );
        int sign = Math.Sign(powers.First(power => Math.Abs(power) > 0.1));
        int[] whole = Array.ConvertAll(powers, power => (int)Math.Round(sign * multiple * power));
        if (whole.Count(power => power != 0) < 2)
            return null;
        double value = tied.Select((unknown, k) => Math.Pow(point[unknown], whole[k])).Aggregate((a, b) => a * b);
        double? error = covariance.StandardError(tied, [.. tied.Select((unknown, k) => whole[k] * value / point[unknown])]);
        string text = string.Concat(
            Enumerable
                .Range(0, tied.Length)
                .Where(k => whole[k] != 0)
                .OrderBy(k => whole[k] < 0)
                .Select(k =>
                    (whole[k] > 0 ? "*" : "/")
                    + problem.Unknowns[tied[k]].Label
                    + (Math.Abs(whole[k]) > 1 ? Invariant($"^{Math.Abs(whole[k])}") : "")
                )
        );
        return error < Math.Abs(value) * 10 ? $"{text[1..]} = {new Estimate(value) { StandardError = error }}" : null;
    }
}
