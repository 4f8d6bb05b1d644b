namespace OdeFit.Formats.Tables.Grids;

/// <summary>What stands between the cells of a line.</summary>
/// <param name="Character">A space stands for any run of spaces and tabs.</param>
/// <param name="KeepsSingleSpaces">For aligned columns, whose cells may hold one space at a time.</param>
internal sealed record Separator(char Character, bool KeepsSingleSpaces = false)
{
    public bool IsSpace => Character == ' ';

    public override string ToString() => Character switch
    {
        ',' => "commas",
        ';' => "semicolons",
        '\t' => "tabs",
        ' ' => KeepsSingleSpaces ? "two or more spaces" : "spaces",
        _ => $"'{Character}'",
    };
}
