using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Nsf.Cpu;

/// <summary>
/// Loads and stores of less than a whole vector, for processors that have no masked ones. AVX has a masked store, but
/// on AMD's processors it is much slower than these.
/// </summary>
internal static unsafe class Unmasked
{
    public static T Load<T>(float* source, int count)
        where T : unmanaged
    {
        T vector = default;
        new Span<float>(source, count).CopyTo(new Span<float>(&vector, count));
        return vector;
    }

    [MethodImpl(Jit.Inline)]
    public static void Store(Vector128<float> vector, float* target, int count)
    {
        if (count > 0)
            target[0] = vector.ToScalar();
        if (count > 1)
            target[1] = vector.GetElement(1);
        if (count > 2)
            target[2] = vector.GetElement(2);
    }

    [MethodImpl(Jit.Inline)]
    public static void Store(Vector256<float> vector, float* target, int count)
    {
        Vector128<float> rest = vector.GetLower();
        if (count >= Vector128<float>.Count)
        {
            rest.Store(target);
            rest = vector.GetUpper();
            target += Vector128<float>.Count;
            count -= Vector128<float>.Count;
        }
        Store(rest, target, count);
    }

    public static void Store<T>(T vector, float* target, int count)
        where T : unmanaged => new Span<float>(&vector, count).CopyTo(new Span<float>(target, count));
}
