using OdeFit.Numerics;

namespace OdeFit.Inference;

/// <summary>
/// The sums of Satterthwaite's rule for a covariance in blocks, without a pass over all the noise groups for each function.
/// With response r = C·gradient, a group contributes the variance v = rᵀIr. Outside the function's own blocks r is Wz, for a
/// response z of the shared unknowns, so v is linear there in the products zₐz_b, and its coefficients are summed beforehand.
/// </summary>
internal sealed class VarianceShares
{
    private readonly Covariance _covariance;
    private readonly BlockPattern _pattern;
    private readonly ILookup<int, (int Group, InformationPart Part)> _partsOfBlock;
    private readonly (int A, int B)[] _pairs;
    private readonly (int Pair, double Coefficient)[][] _forms;

    // Over the pairs: Σ form·(1 − 1/inflation), and Σ form·formᵀ/ν unless the forms themselves are fewer numbers.
    private readonly double[] _bias;
    private readonly double[]? _squares;

    public VarianceShares(Covariance covariance)
    {
        (_covariance, _pattern) = (covariance, covariance.Pattern!);
        _partsOfBlock = Groups.SelectMany((group, index) => group.Parts.Select(part => (Group: index, Part: part)))
            .ToLookup(each => _pattern.BlockOfTerm(each.Part.Unknowns));
        var pairs = new OrderedDictionary<(int, int), int>();
        _forms = [.. Groups.Select(group => FormOf(group, pairs))];
        (_pairs, _bias) = ([.. pairs.Keys], new double[pairs.Count]);
        _squares =
            Math.Pow(_pairs.Length, 2) < _forms.Sum(form => form.Length) ? new double[_pairs.Length * _pairs.Length] : null;
        foreach ((NoiseGroup group, (int Pair, double Coefficient)[] form) in Groups.Zip(_forms))
        {
            foreach ((int pair, double coefficient) in form)
            {
                _bias[pair] += coefficient * (1 - (1 / group.Inflation));
                for (int k = 0; _squares is not null && k < form.Length; k++)
                    _squares[(pair * _pairs.Length) + form[k].Pair] += coefficient * form[k].Coefficient / group.DegreesOfFreedom;
            }
        }
    }

    private IReadOnlyList<NoiseGroup> Groups => _covariance.NoiseGroups;

    /// <summary>The function's variance, Σ v²/ν and Σ v·(1 − 1/inflation).</summary>
    public (double Variance, double Squares, double Bias) Of(int[] unknowns, double[] gradient)
    {
        double Response(int i) => unknowns.Select((unknown, a) => _covariance[unknown, i] * gradient[a]).Sum();
        double[] shared = Array.ConvertAll(_pattern.Shared, Response);
        double[] products = Array.ConvertAll(_pairs, pair => shared[pair.A] * shared[pair.B]);
        double Far(int group) => _forms[group].Sum(each => each.Coefficient * products[each.Pair]);
        double bias = Dense.Dot(_bias, products), squares = _squares is null
            ? Groups.Select((group, index) => Math.Pow(Far(index), 2) / group.DegreesOfFreedom).Sum()
            : Dense.Dot(products, Dense.Times(_squares, products));
        foreach (var near in unknowns.Select(_pattern.BlockOf).Where(block => block >= 0).Distinct()
            .SelectMany(block => _partsOfBlock[block]).GroupBy(each => each.Group, each => each.Part))
        {
            double extra = near.Sum(part => part.Along(Response) - part.Along(i => Regress(i, shared)));
            squares += extra * ((2 * Far(near.Key)) + extra) / Groups[near.Key].DegreesOfFreedom;
            bias += extra * (1 - (1 / Groups[near.Key].Inflation));
        }
        return (Dense.Dot(gradient, Array.ConvertAll(unknowns, Response)), Math.Max(squares, 0), bias);
    }

    private double Regress(int unknown, double[] shared) => SchurInverse.Regress(_pattern, _covariance.Matrix, unknown, shared);

    /// <summary>The lower triangle of WᵀIW, with what lies off the diagonal counted twice.</summary>
    private (int, double)[] FormOf(NoiseGroup group, OrderedDictionary<(int, int), int> pairs)
    {
        var form = new OrderedDictionary<int, double>();
        double[] unit = new double[_pattern.Shared.Length];
        double[] Column(InformationPart part, int link)
        {
            Array.Clear(unit);
            unit[link] = 1;
            return Array.ConvertAll(part.Unknowns, i => Regress(i, unit));
        }
        foreach (InformationPart part in group.Parts)
        {
            int[] links =
            [
                .. part.Unknowns.SelectMany(i => _pattern.BlockOf(i) is >= 0 and var block
                    ? _pattern.Blocks[block].Links
                    : [_pattern.PlaceOf(i)]).Distinct().Order(),
            ];
            double[][] columns = Array.ConvertAll(links, link => Column(part, link));
            for (int a = 0; a < links.Length; a++)
            {
                double[] weighed = Dense.Times(part.Matrix, columns[a]);
                for (int b = 0; b <= a; b++)
                {
                    pairs.TryAdd((links[a], links[b]), pairs.Count);
                    int pair = pairs[(links[a], links[b])];
                    form[pair] = form.GetValueOrDefault(pair) + ((a == b ? 1 : 2) * Dense.Dot(weighed, columns[b]));
                }
            }
        }
        return [.. form.Select(each => (each.Key, each.Value))];
    }
}
