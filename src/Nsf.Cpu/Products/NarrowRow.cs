using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Nsf.Cpu;

/// <summary>
/// One row of a narrow product, as two 512-bit vectors of sums in registers. If its terms come one at a time, they are
/// two vectors of columns. If two at a time, there is one vector of columns: an even lane has the even terms and an odd
/// lane the odd ones, first of its own column and second of its neighbour's.
/// </summary>
/// <typeparam name="TTerms"><see cref="One"/> or <see cref="Two"/>.</typeparam>
internal unsafe struct NarrowRow<TTerms>
    where TTerms : unmanaged
{
    private const int Width = NarrowProduct.Columns;

    private Vector512<float> first, second;

    [MethodImpl(Jit.Inline)]
    public NarrowRow(float* start)
    {
        first = *(Vector512<float>*)start;
        second = sizeof(TTerms) == 1 ? *(Vector512<float>*)(start + Width) : default;
    }

    /// <summary>The weights for <see cref="Add"/>, from two terms' vectors or from one term's two.</summary>
    [MethodImpl(Jit.Inline)]
    public static (Vector512<float> First, Vector512<float> Second) Weights(float* vector, float* next)
    {
        Vector512<float> even = *(Vector512<float>*)vector, odd = *(Vector512<float>*)next;
        if (sizeof(TTerms) == 1)
            return (even, odd);
        Vector512<float> isOdd = Vector512.Create(-1L << 32).AsSingle();
        return (
            Vector512.ConditionalSelect(isOdd, odd, even),
            SwapNeighbours(Vector512.ConditionalSelect(isOdd, even, odd)));
    }

    [MethodImpl(Jit.Inline)]
    public void Add(float* terms, Vector512<float> firstWeights, Vector512<float> secondWeights)
    {
        Vector512<float> x =
            sizeof(TTerms) == 1 ? Vector512.Create(*terms) : Vector512.Create(*(double*)terms).AsSingle();
        first = Vector512.MultiplyAddEstimate(x, firstWeights, first);
        second = Vector512.MultiplyAddEstimate(x, secondWeights, second);
    }

    /// <summary>This becomes the sum of the two, and the other what it has more than this.</summary>
    [MethodImpl(Jit.Inline)]
    public void Butterfly(ref NarrowRow<TTerms> other) => (first, second, other.first, other.second) =
        (first + other.first, second + other.second, other.first - first, other.second - second);

    /// <summary>Stores a start plus the sums, for terms that came two at a time.</summary>
    [MethodImpl(Jit.Inline)]
    public readonly void End(float* start, float* result) =>
        (Vector512.Load(start) + first + SwapNeighbours(second)).Store(result);

    /// <summary>Stores a start plus the sums times a sign.</summary>
    [MethodImpl(Jit.Inline)]
    public readonly void End(float* start, float* result, Vector512<float> sign)
    {
        Vector512<float> sums = sizeof(TTerms) == 1 ? first : first + SwapNeighbours(second);
        Vector512.MultiplyAddEstimate(sums, sign, *(Vector512<float>*)start).Store(result);
        if (sizeof(TTerms) == 1)
            Vector512.MultiplyAddEstimate(second, sign, *(Vector512<float>*)(start + Width)).Store(result + Width);
    }

    [MethodImpl(Jit.Inline)]
    private static Vector512<float> SwapNeighbours(Vector512<float> x) =>
        Vector512.Shuffle(x, Vector512.Create(1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14));
}
