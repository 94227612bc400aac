using System.Runtime.CompilerServices;

namespace Nsf.Cpu;

/// <summary>A small matrix, which mixes some long rows of floats into some others.</summary>
/// <param name="targets">The rows that it sets.</param>
/// <param name="sources">The rows that it reads.</param>
/// <param name="share">The factor for a target and a source.</param>
internal sealed unsafe class RowMixer(int targets, int sources, Func<int, int, double> share)
{
    /// <summary>Rows are mixed in pieces of this many floats, whose sums start from one short row of zeros.</summary>
    private const int Piece = 512;

    private static readonly float[] Zeros = new float[Piece];

    private readonly float[] shares =
        [.. Enumerable.Range(0, targets * sources).Select(i => (float)share(i / sources, i % sources))];

    public int Sources => sources;

    /// <summary>A mixer of one row changes nothing.</summary>
    public bool IsIdentity => sources == 1;

    public RowMixer Transposed() => new(sources, targets, (target, source) => share(source, target));

    /// <summary>
    /// Space for some rows. They lie an odd number of cache lines apart, so as not to evict each other.
    /// </summary>
    public static Strided TakeRows(Scratch scratch, int count, long length)
    {
        long stride = length + Blas.CacheLineFloats - 1 & -Blas.CacheLineFloats | Blas.CacheLineFloats;
        return new Strided(scratch.Take(count * stride), (nint)stride);
    }

    /// <summary>Space for the rows that <see cref="Mix"/> reads. For the identity, that is the target itself.</summary>
    public Strided SourceFor(Strided target, int length, Scratch scratch) =>
        IsIdentity ? target : TakeRows(scratch, sources, length);

    /// <summary>Space for the rows that <see cref="Mix"/> sets. For the identity, that is the source itself.</summary>
    public Strided TargetFor(Strided source, int length, Scratch scratch) =>
        IsIdentity ? source : TakeRows(scratch, targets, length);

    /// <summary>Mixes rows of whole vectors.</summary>
    [MethodImpl(Jit.Optimize)]
    public void Mix<T>(Strided source, Strided target, int length)
        where T : unmanaged, IFloats<T>
    {
        fixed (float* matrix = shares, zeros = Zeros)
        {
            for (int first = 0; first < length && !IsIdentity; first += Piece)
            {
                Right rows = Product<T>.InPlace(source.From(0, first), sources, Math.Min(Piece, length - first));
                Product<T>.Multiply(targets, new Left(matrix, sources), rows, new(zeros, 0), target.From(0, first));
            }
        }
    }
}
