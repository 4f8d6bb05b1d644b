using System.Diagnostics;
using System.Globalization;
using Microsoft.Win32.SafeHandles;
using OdeFit.Formats.Results.Stored;

namespace OdeFit.Formats.Results.Files;

/// <summary>
/// The right to write in a folder, among all hosts that share it. File locks do nothing on some cluster file systems, so this
/// is a subfolder that holds one file, named for its holder. Renaming a folder fails if the name is taken, and removing one
/// fails unless it is empty: so only one process can take the lock, and clearing a dead holder's cannot clear a later one's.
/// </summary>
internal sealed class FolderLock : IDisposable
{
    public const string Name = Paths.Temporary + "writer";

    // The holder touches its file every second. A waiter counts its own looks, since hosts' clocks may differ.
    private const int LooksPerSecond = 50, LeaseLooks = 10 * LooksPerSecond, PatienceMinutes = 10;

    // Containers on one host may share its name, but not its process ids.
    private static readonly string Host =
        $"{Checksum.Of($"{Environment.MachineName} {new FileInfo("/proc/self/ns/pid").LinkTarget}"):x8}";

    private readonly string _folder, _location, _own;
    private readonly Pulse _heartbeat;

    /// <summary>Waits for a living holder, and clears a dead one.</summary>
    public FolderLock(string folder)
    {
        (_folder, _location) = (folder, Path.Combine(folder, Name));
        _own = Path.Combine(_location, $"{Host}-{Environment.ProcessId}-{Guid.NewGuid():N}");
        Take();
        _heartbeat = new Pulse(() => Paths.Attempt(() => File.SetLastWriteTimeUtc(_own, DateTime.UtcNow)));
    }

    /// <summary>False once this process has been suspended for so long that another took it for dead.</summary>
    public bool IsHeld => File.Exists(_own);

    public void RequireHeld()
    {
        if (!IsHeld)
            throw new OdeFitException($"Another command wrote to {_folder} while this one was held up. Run this one again.");
    }

    public void Dispose()
    {
        _heartbeat.Dispose();
        Clear(_own);
    }

    private static bool HasEnded(string holder)
    {
        if (Path.GetFileName(holder).Split('-') is not [var host, var number, _] || host != Host
            || !int.TryParse(number, CultureInfo.InvariantCulture, out int id))
        {
            return false;
        }
        try
        {
            Process.GetProcessById(id).Dispose();
            return false;
        }
        catch (ArgumentException)
        {
            return true;
        }
    }

    private void Take()
    {
        (string? Holder, DateTime Touched) seen = default;
        for (int looks = 0, unchanged = 0; Directory.Exists(_location) || !TryClaim(); looks++)
        {
            if (looks > PatienceMinutes * 60 * LooksPerSecond)
            {
                throw new OdeFitException($"Another command has been writing to {_folder} for {PatienceMinutes} minutes. "
                    + $"Let it end, or delete {_location} if none is running.");
            }
            (string? Holder, DateTime Touched) now = Look();
            (unchanged, seen) = (now == seen ? unchanged + 1 : 0, now);
            if (now.Holder is null || unchanged >= LeaseLooks || HasEnded(now.Holder))
                Clear(now.Holder);
            // A lock that cannot be cleared is in a folder that cannot be written.
            if (unchanged > LeaseLooks + LooksPerSecond)
                throw new IOException($"{_location} cannot be replaced");
            Thread.Sleep(1000 / LooksPerSecond);
        }
    }

    private bool TryClaim()
    {
        string claim = Paths.Draft(_folder);
        try
        {
            Directory.CreateDirectory(claim);
            File.Create(Path.Combine(claim, Path.GetFileName(_own))).Dispose();
            Paths.Attempt(() => Directory.Move(claim, _location));
            return IsHeld;
        }
        finally
        {
            Paths.DeleteFolder(claim);
        }
    }

    /// <summary>The holder's file is opened, since NFS answers a mere question about it from a cache.</summary>
    private (string? Holder, DateTime Touched) Look()
    {
        (string? holder, DateTime touched) = (null, default);
        Paths.Attempt(() =>
        {
            if ((holder = Directory.EnumerateFiles(_location).FirstOrDefault()) is null)
                return;
            using SafeFileHandle file = File.OpenHandle(holder, share: FileShare.ReadWrite | FileShare.Delete);
            touched = File.GetLastWriteTimeUtc(file);
        });
        return (holder, touched);
    }

    private void Clear(string? holder) => Paths.Attempt(() =>
    {
        if (holder is not null)
            File.Delete(holder);
        Directory.Delete(_location);
    });
}
