using System.Buffers.Binary;
using System.Numerics;
using System.Text;

namespace OdeFit.Formats.Results.Stored;

/// <summary>CRC-32C, to notice a stored file that was cut short or edited.</summary>
internal static class Checksum
{
    /// <summary>Carriage returns are left out, since version control adds and removes them.</summary>
    public static uint Of(string text) => Of(Encoding.UTF8.GetBytes(text.Replace("\r", "", StringComparison.Ordinal)));

    public static uint Of(ReadOnlySpan<byte> bytes)
    {
        uint sum = uint.MaxValue;
        for (; bytes.Length >= sizeof(ulong); bytes = bytes[sizeof(ulong)..])
            sum = BitOperations.Crc32C(sum, BinaryPrimitives.ReadUInt64LittleEndian(bytes));
        foreach (byte each in bytes)
            sum = BitOperations.Crc32C(sum, each);
        return ~sum;
    }
}
