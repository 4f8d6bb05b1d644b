using OdeFit.Formats;

namespace OdeFit.Cli.Serving;

/// <summary>The models that were used last. A model holds its compiled kernels, so a loop of fits compiles them once.</summary>
internal sealed class ModelCache
{
    private const int Capacity = 16;

    private readonly OrderedDictionary<(string Name, string Text), Model> _models = [];

    public Model Parse(string name, string text)
    {
        Model model = _models.Remove((name, text), out Model? known) ? known : ModelFile.Parse(name, text);
        if (_models.Count == Capacity)
            _models.RemoveAt(0);
        return _models[(name, text)] = model;
    }
}
