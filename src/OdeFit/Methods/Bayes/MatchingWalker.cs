using System.Runtime.CompilerServices;
using OdeFit.Likelihood;
using OdeFit.Methods.GradientMatching;
using OdeFit.Numerics;
using OdeFit.Symbolic;

namespace OdeFit.Methods.Bayes;

/// <summary>
/// A walker in adaptive gradient matching's posterior: priors × Π N(y | x, σ²)^β · N(x | mean, C) · N(f | m, A + γI) over the
/// states. The position holds x and θ; σ, γ and the processes' shapes move by Metropolis steps.
/// </summary>
internal sealed class MatchingWalker : Walker
{
    private const double MismatchWidth = 2;

    private readonly MatchingModel _model;
    private readonly Curve[] _curves;
    private readonly MaternProcess[][] _processes;
    private readonly MaternProcess[][] _spares;
    private readonly SeriesBlock[] _slopes;
    private readonly double[] _point, _trial;
    private readonly int _size;

    public MatchingWalker(MatchingModel model)
        : base([.. model.Position], model.Lower, model.Upper)
    {
        (_model, _point, _trial, _size) = (model, [.. model.Point], new double[Position.Length], model.Problem.StateCount);
        _curves = [.. model.Data.Select(data => new Curve(model.Problem, data.Experiment, data.Times))];
        _slopes = [.. model.Data.Select(data => new SeriesBlock(2 * _size, data.Times.Length))];
        (_processes, _spares) = (Processes(), Processes());

        MaternProcess[][] Processes() =>
            [.. model.Data.Select((_, e) => model.Mismatches.Select((gamma, s) => model.NewProcess(e, s, gamma)).ToArray())];
    }

    public override double DataEnergy => Misfit(Position, 0, null);

    /// <summary>A value for each of the problem's unknowns.</summary>
    public double[] Point => [.. Unknowns(Position)];

    /// <summary>γ for each equation.</summary>
    public IEnumerable<double> Mismatches => _processes[0].Select(process => process.Mismatch);

    public override double Energy(double[] at, double inverseTemperature, double[] gradient)
    {
        Load(at, withPartials: true);
        double energy = 0;
        gradient.AsSpan(_model.StateCount).Clear();
        for (int e = 0; e < _curves.Length; e++)
        {
            for (int s = 0; s < _size; s++)
                energy += Match(_processes[e][s], e, s, withGradients: true);
            CollectGradient(e, gradient);
        }
        return energy + (inverseTemperature * Misfit(at, inverseTemperature, gradient)) + PriorEnergy(gradient);
    }

    public override Metric Curvature(double[] at, double inverseTemperature)
    {
        Load(at, withPartials: true);
        return new MatchingCurvature(_model, _curves, _processes).At(_point, inverseTemperature);
    }

    public override void MoveRest(double inverseTemperature, RandomStream random)
    {
        Load(Position, withPartials: false);
        double energy = 0;
        for (int s = 0; s < _size; s++)
            energy += MoveProcesses(s, random);
        foreach (int scale in _model.Scales)
            MoveScale(scale, inverseTemperature, random);
        if (_model.Scales.Length > 0)
            MoveScaleWithStates(
                _model.Scales[random.Next(_model.Scales.Length)], energy + PriorEnergy(null), inverseTemperature, random);
    }

    private static bool Accepts(double rise, RandomStream random) => Math.Log(random.Uniform()) < -rise;

    /// <summary>A step in a logarithm, of any size from what T values allow to what the prior does.</summary>
    private static double Leap(int count, RandomStream random) => 2 * random.Normal() * Math.Pow(count, -random.Uniform() / 2);

    private double[] Unknowns(double[] at)
    {
        foreach ((int place, int unknown) in _model.Coordinates)
            _point[unknown] = at[place];
        return _point;
    }

    [MethodImpl(SimdRow.Hot)]
    private void Load(double[] at, bool withPartials)
    {
        Unknowns(at);
        for (int e = 0; e < _curves.Length; e++)
        {
            for (int s = 0; s < _size; s++)
            {
                Span<double> values = _curves[e].States[s];
                for (int i = 0, place = _model.Place(e, 0, s); i < values.Length; i++, place += _size)
                    values[i] = at[place];
            }
            _curves[e].Evaluate(_point, withPartials);
        }
    }

    private double Match(MaternProcess process, int e, int s, bool withGradients = false) =>
        process.Energy(_curves[e].States[s], _curves[e].Rates[s], _slopes[e][s], _slopes[e][_size + s], withGradients);

    /// <summary>The chain rule, from the gradients by x and by f to that by the position.</summary>
    [MethodImpl(SimdRow.Hot)]
    private void CollectGradient(int e, double[] gradient)
    {
        (Curve curve, SeriesBlock slopes) = (_curves[e], _slopes[e]);
        (Partial[] byState, Partial[] byParameter) = (curve.Kernels.StatePartials, curve.Kernels.ParameterPartials);
        for (int k = 0; k < byState.Length; k++)
            SeriesMath.AddProduct(
                1, curve.Rates.Whole(_size + k), slopes.Whole(_size + byState[k].Row), slopes.Whole(byState[k].By.Index));
        for (int k = 0; k < byParameter.Length; k++)
        {
            if (Array.IndexOf(_model.Parameters, curve.ParameterUnknowns[k]) is >= 0 and var place)
                gradient[_model.StateCount + place] += Dense.Dot(curve.ByParameter(k), slopes[_size + byParameter[k].Row]);
        }
        for (int s = 0; s < _size; s++)
        {
            ReadOnlySpan<double> values = slopes[s];
            for (int i = 0, place = _model.Place(e, 0, s); i < values.Length; i++, place += _size)
                gradient[place] = values[i];
        }
    }

    /// <summary>−log likelihood, of all series or of those with one scale. Adds β times its gradient.</summary>
    [MethodImpl(SimdRow.Hot)]
    private double Misfit(double[] at, double inverseTemperature, double[]? gradient, int scale = -1)
    {
        double energy = 0;
        for (int e = 0; e < _curves.Length; e++)
        {
            for (int s = 0; s < _size; s++)
            {
                StateData state = _model.Data[e].States[s];
                if (scale >= 0 && state.Scale.Unknown != scale)
                    continue;
                (int[] nodes, double[] values, int first) = (state.Nodes, state.Values, _model.Place(e, 0, s));
                double deviation = state.Scale.In(_point), weight = 1 / (deviation * deviation), squares = 0;
                for (int i = 0; i < nodes.Length; i++)
                {
                    double residual = at[first + (nodes[i] * _size)] - values[i];
                    squares += residual * residual;
                    gradient?[first + (nodes[i] * _size)] += inverseTemperature * weight * residual;
                }
                energy += (weight * squares / 2) + (nodes.Length * Math.Log(deviation));
            }
        }
        return energy;
    }

    private double PriorEnergy(double[]? gradient)
    {
        double energy = 0;
        foreach ((int place, int unknown) in _model.Coordinates)
        {
            var loss = Loss.Of(_model.Priors[unknown], _point[unknown], Criterion.Likelihood);
            energy += loss.Cost;
            gradient?[place] += loss.Slope;
        }
        return energy;
    }

    /// <summary>Updates one state's shape in each experiment, then its γ. Returns the energy of its processes.</summary>
    private double MoveProcesses(int s, RandomStream random)
    {
        double energy = 0, trial = 0, gamma = _processes[0][s].Mismatch,
            proposed = gamma * Math.Exp(Leap(_model.StateCount / _size, random));
        for (int e = 0; e < _curves.Length; e++)
        {
            energy += MoveShape(e, s, random);
            _spares[e][s].Set(_processes[e][s].Shape, proposed);
            trial += Match(_spares[e][s], e, s);
        }
        if (!Accepts(trial + Surprise(proposed) - energy - Surprise(gamma), random))
            return energy;
        for (int e = 0; e < _curves.Length; e++)
            (_processes[e][s], _spares[e][s]) = (_spares[e][s], _processes[e][s]);
        return trial;

        double Surprise(double value) => Math.Pow(Math.Log(value / _model.Mismatches[s]) / MismatchWidth, 2) / 2;
    }

    private double MoveShape(int e, int s, RandomStream random)
    {
        (MaternProcess now, MaternProcess spare, Shape fitted, double width) =
            (_processes[e][s], _spares[e][s], _model.Fits[e][s].Shape, _model.ShapeWidth(e));
        spare.Set(new Shape(now.Shape.LogDeviation + (width * random.Normal()), now.Shape.LogLength + (width * random.Normal())),
            now.Mismatch);
        double energy = Match(now, e, s), trial = Match(spare, e, s);
        if (!Accepts(trial + Surprise(spare.Shape) - energy - Surprise(now.Shape), random))
            return energy;
        (_processes[e][s], _spares[e][s]) = (spare, now);
        return trial;

        double Surprise(Shape shape) =>
            (Math.Pow(shape.LogDeviation - fitted.LogDeviation, 2)
                + Math.Pow(shape.LogLength - fitted.LogLength, 2)) / (2 * width * width);
    }

    /// <summary>The energy's terms in log σ.</summary>
    private double ScaleEnergy(int scale, double[] at, double inverseTemperature) =>
        !_model.Problem.Unknowns[scale].Bounds.Contains(_point[scale]) ? double.NaN
        : (inverseTemperature * Misfit(at, 0, null, scale)) - Math.Log(_point[scale])
            + Loss.Of(_model.Priors[scale], _point[scale], Criterion.Likelihood).Cost;

    private void MoveScale(int scale, double inverseTemperature, RandomStream random)
    {
        double energy = ScaleEnergy(scale, Position, inverseTemperature),
            step = 1.7 / Math.Sqrt((double)_model.Problem.MeasurementCount / _model.Scales.Length);
        for (int attempt = 0; attempt < 3; attempt++)
        {
            double before = _point[scale];
            _point[scale] *= Math.Exp(step * random.Normal());
            double trial = ScaleEnergy(scale, Position, inverseTemperature);
            (energy, _point[scale]) = Accepts(trial - energy, random) ? (trial, _point[scale]) : (energy, before);
        }
    }

    /// <summary>
    /// Stretches σ and the residuals together. Where the states pass close to the data, neither can move without the other.
    /// </summary>
    private void MoveScaleWithStates(int scale, double energy, double inverseTemperature, RandomStream random)
    {
        double before = _point[scale], logRatio = Leap(_model.StateCount / _size, random) / 3,
            rise = -energy - ScaleEnergy(scale, Position, inverseTemperature);
        rise -= logRatio * Stretch(scale, Math.Exp(logRatio));
        _point[scale] *= Math.Exp(logRatio);
        Load(_trial, withPartials: false);
        for (int e = 0; e < _curves.Length; e++)
        {
            for (int s = 0; s < _size; s++)
                rise += Match(_processes[e][s], e, s);
        }
        if (Accepts(rise + PriorEnergy(null) + ScaleEnergy(scale, _trial, inverseTemperature), random) && Allows(_trial))
        {
            _trial.CopyTo(Position, 0);
            return;
        }
        _point[scale] = before;
    }

    /// <summary>Makes the trial position, and returns how many of its places were stretched.</summary>
    private int Stretch(int scale, double ratio)
    {
        Position.CopyTo(_trial, 0);
        int count = 0;
        for (int e = 0; e < _curves.Length; e++)
        {
            for (int s = 0; s < _size; s++)
            {
                StateData state = _model.Data[e].States[s];
                if (state.Scale.Unknown != scale)
                    continue;
                for (int i = 0, last = state.IsPinned ? 0 : -1; i < state.Nodes.Length; last = state.Nodes[i++])
                {
                    if (state.Nodes[i] != last && _model.Place(e, state.Nodes[i], s) is var place)
                        (_trial[place], count) = (state.Values[i] + (ratio * (Position[place] - state.Values[i])), count + 1);
                }
            }
        }
        return count;
    }
}
