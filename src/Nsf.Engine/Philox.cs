using System.Runtime.CompilerServices;

namespace Nsf.Engine;

/// <summary>Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011): four random words from a counter and a key.</summary>
internal static class Philox
{
    private const uint Multiplier0 = 0xD2511F53, Multiplier1 = 0xCD9E8D57;
    private const uint KeyStep0 = 0x9E3779B9, KeyStep1 = 0xBB67AE85;

    /// <param name="key">Its low half is the first key word.</param>
    /// <param name="index">The first two counter words, low half first.</param>
    /// <param name="sequence">The third counter word.</param>
    /// <param name="stream">The fourth counter word.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (uint, uint, uint, uint) Block(ulong key, ulong index, uint sequence, uint stream)
    {
        (uint a, uint b, uint c, uint d) = ((uint)index, (uint)(index >> 32), sequence, stream);
        (uint key0, uint key1) = ((uint)key, (uint)(key >> 32));
        for (int round = 0; round < 10; round++)
        {
            ulong first = (ulong)Multiplier0 * a, second = (ulong)Multiplier1 * c;
            (a, b, c, d) = ((uint)(second >> 32) ^ b ^ key0, (uint)second, (uint)(first >> 32) ^ d ^ key1, (uint)first);
            key0 += KeyStep0;
            key1 += KeyStep1;
        }
        return (a, b, c, d);
    }

    /// <summary>A word as a number strictly between 0 and 1, exact in float32.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static float ToUnit(uint word) => ((int)(word >> 9) + 0.5f) * (1f / (1 << 23));
}
