using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

internal static unsafe class NoiseKernel<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>The cost of one draw, as a weight for <see cref="Split.ByElement"/>.</summary>
    private const int Weight = 8;

    public static void Noise(Workers workers, in Noise op) =>
        workers.For(Split.ByElement(op.Output, Weight), op, Noise);

    [MethodImpl(Jit.Optimize)]
    private static void Noise(in Noise op, RowRange range, Scratch scratch)
    {
        // Philox gives blocks of four words. The first and second words of each pair go into separate arrays.
        long first = (op.FirstRow + range.Start) * op.Output.Channels;
        int skipped = (int)(first % 4), count = range.Count * op.Output.Channels;
        int pairs = Product<T>.Padded((skipped + count + 1) / 2);
        float* even = scratch.Take(pairs), odd = scratch.Take(pairs);
        for (int pair = 0; pair < pairs; pair += 2)
        {
            ulong block = (ulong)(first / 4 + pair / 2);
            (uint a, uint b, uint c, uint d) =
                Philox.Block(op.Seed, block, op.FirstSequence + (uint)range.Sequence, op.Stream);
            (even[pair], odd[pair]) = (Philox.ToUnit(a), Philox.ToUnit(b));
            (even[pair + 1], odd[pair + 1]) = (Philox.ToUnit(c), Philox.ToUnit(d));
        }

        for (int pair = 0; pair < pairs; pair += T.Width)
        {
            T x0 = T.Load(even + pair), x1 = T.Load(odd + pair);
            if (op.Distribution == Distribution.Gaussian)
            {
                T radius = T.Sqrt(Functions.Log(x0) * -2f);
                (x0, x1) = (radius * Functions.CosOfCycles(x1), radius * Functions.SinOfCycles(x1));
            }
            else
            {
                (x0, x1) = (x0 + x0 - 1f, x1 + x1 - 1f);
            }
            (x0 * op.Scale).Store(even + pair);
            (x1 * op.Scale).Store(odd + pair);
        }

        float* draws = scratch.Take(2 * pairs);
        for (nint pair = 0; pair < pairs; pair++)
            (draws[2 * pair], draws[2 * pair + 1]) = (even[pair], odd[pair]);
        new Span<float>(draws + skipped, count).CopyTo(new Span<float>(op.Output.Row(range), count));
    }
}
