using OdeFit.Formats.Text;
using OdeFit.Methods;

namespace OdeFit.Formats.Results;

/// <summary>Writes quantities over time as a table.</summary>
internal static class TrajectoryCsv
{
    /// <summary>Time first, then each quantity. A value that is not finite is written as NaN, INF or -INF.</summary>
    public static void Write(TableWriter csv, Trajectory trajectory, string timeHeader = "t")
    {
        csv.Row([timeHeader, .. trajectory.Names]);
        for (int row = 0; row < trajectory.Times.Count; row++)
        {
            csv.Number(trajectory.Times[row]);
            foreach (double[] column in trajectory.Columns)
                csv.Number(column[row]);
            csv.EndRow();
        }
    }

    /// <summary>The columns experiment, t and the states. A state that is not finite is an empty cell.</summary>
    public static void WriteStates(TableWriter csv, FitResult result, Func<ExperimentResult, Trajectory> choose)
    {
        csv.Row(["experiment", "t", .. result.Experiments[0].States.Names]);
        foreach (ExperimentResult experiment in result.Experiments)
        {
            Trajectory states = choose(experiment);
            for (int row = 0; row < states.Times.Count; row++)
            {
                csv.Text(experiment.Name);
                csv.Number(states.Times[row]);
                foreach (double[] column in states.Columns)
                    csv.Finite(column[row]);
                csv.EndRow();
            }
        }
    }

    public static void WriteTable(TableWriter csv, Trace table)
    {
        csv.Row([.. table.Columns]);
        for (int row = 0; row < table.RowCount; row++)
        {
            for (int column = 0; column < table.Columns.Count; column++)
                csv.Number(table[row, column]);
            csv.EndRow();
        }
    }
}
