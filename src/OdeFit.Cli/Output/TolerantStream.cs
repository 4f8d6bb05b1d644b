namespace OdeFit.Cli.Output;

/// <summary>
/// A standard stream whose failure does not end the command, so that a full disk or a lost terminal costs no result files.
/// </summary>
internal sealed class TolerantStream(Stream inner) : Stream
{
    /// <summary>Why writing stopped; null if it has not.</summary>
    public string? Fault { get; private set; }

    public override bool CanRead => false;

    public override bool CanSeek => false;

    public override bool CanWrite => true;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => throw new NotSupportedException(); set => throw new NotSupportedException(); }

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        try
        {
            if (Fault is null)
                inner.Write(buffer);
        }
        // A file that passes the limit on size comes as an argument out of range.
        catch (Exception fault) when (fault is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException)
        {
            Fault = fault is ArgumentException ? "The file is too large" : fault.GetBaseException().Message.TrimEnd('.');
        }
    }

    public override void Flush() => inner.Flush();

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();
}
