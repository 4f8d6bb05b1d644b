using OdeFit.Formats.Results;

namespace OdeFit.Formats;

/// <summary>Stores a fit in a folder.</summary>
public static class ResultFolder
{
    /// <summary>Writes result.json, states.csv and predicted.csv.</summary>
    public static void Write(FitResult result, string folder)
    {
        ArgumentNullException.ThrowIfNull(result);
        Directory.CreateDirectory(folder);
        using (StreamWriter states = File.CreateText(Path.Combine(folder, "states.csv")))
            TrajectoryCsv.WriteStates(states, result, experiment => experiment.States);
        using (StreamWriter predicted = File.CreateText(Path.Combine(folder, "predicted.csv")))
            TrajectoryCsv.WriteStates(predicted, result, experiment => experiment.Predicted);
        File.WriteAllText(Path.Combine(folder, "result.json"), ResultJson.ToText(result));
    }
}
