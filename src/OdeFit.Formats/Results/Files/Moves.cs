namespace OdeFit.Formats.Results.Files;

/// <summary>Renamings of files that can be taken back.</summary>
internal sealed class Moves
{
    private readonly Stack<Action> _reversals = [];

    public void Move(string from, string to)
    {
        if (Path.GetDirectoryName(to) is { } parent && !Directory.Exists(parent))
        {
            Directory.CreateDirectory(parent);
            _reversals.Push(() => Paths.Attempt(() => Directory.Delete(parent)));
        }
        File.Move(from, to, overwrite: true);
        _reversals.Push(() => File.Move(to, from, overwrite: true));
    }

    /// <summary>The latest goes first, so that every state on the way back is one that was passed on the way there.</summary>
    public void Undo()
    {
        while (_reversals.TryPop(out Action? reverse))
            reverse();
    }
}
