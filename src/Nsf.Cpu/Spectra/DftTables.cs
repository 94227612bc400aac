using System.Numerics;

namespace Nsf.Cpu;

/// <summary>A kind of constant that a DFT needs.</summary>
internal interface IDftTable
{
    static abstract IEnumerable<float> For(int size);
}

/// <summary>Makes each table once for each power of two that is asked for, and keeps it in aligned memory.</summary>
internal static unsafe class DftTables
{
    public static float* Of<TTable>(int size)
        where TTable : struct, IDftTable
    {
        ref CpuBuffer? kept = ref Kept<TTable>.BySize[BitOperations.Log2((uint)size)];
        if (kept is null)
        {
            float[] values = [.. TTable.For(size)];
            var made = new CpuBuffer(values.Length);
            values.CopyTo(new Span<float>(made.Data, values.Length));
            Interlocked.CompareExchange(ref kept, made, null);
        }
        return kept.Data;
    }

    private static class Kept<TTable>
    {
        public static readonly CpuBuffer?[] BySize = new CpuBuffer?[32];
    }
}
