using System.Runtime.Intrinsics;

namespace Nsf.Cpu;

/// <summary>
/// A vector of floats. Kernels are generic over this, so each is written once and compiled for every width.
/// </summary>
internal unsafe interface IFloats<TSelf>
    where TSelf : unmanaged, IFloats<TSelf>
{
    /// <summary>Floats in a vector.</summary>
    static abstract int Width { get; }

    /// <summary>Whether the processor has 32 registers of this width, not 16.</summary>
    static abstract bool HasManyRegisters { get; }

    /// <summary>Whether <see cref="AddPairProducts"/> is faster than two multiply-adds of floats.</summary>
    static abstract bool HasPairProducts { get; }

    /// <summary>The same value in every lane.</summary>
    static abstract implicit operator TSelf(float value);

    static abstract TSelf operator +(TSelf a, TSelf b);

    static abstract TSelf operator -(TSelf a, TSelf b);

    static abstract TSelf operator *(TSelf a, TSelf b);

    static abstract TSelf operator /(TSelf a, TSelf b);

    static abstract TSelf Load(float* source);

    /// <summary>Reads at most <paramref name="count"/> floats; the other lanes are zero.</summary>
    static abstract TSelf Load(float* source, int count);

    /// <summary><c>a * b + c</c>, fused where the processor can.</summary>
    static abstract TSelf MultiplyAdd(TSelf a, TSelf b, TSelf c);

    /// <summary><c>c - a * b</c>, fused where the processor can.</summary>
    static abstract TSelf MultiplySubtract(TSelf a, TSelf b, TSelf c);

    /// <summary>Clamps each lane. A NaN stays NaN, so that a diverged training step is detected.</summary>
    static abstract TSelf Clamp(TSelf x, TSelf low, TSelf high);

    /// <summary>In each lane, <c>a &lt; b ? less : otherwise</c>.</summary>
    static abstract TSelf IfLess(TSelf a, TSelf b, TSelf less, TSelf otherwise);

    /// <summary>
    /// The larger of each pair of lanes. It is NaN if both are; with one NaN the result depends on the processor.
    /// </summary>
    static abstract TSelf Max(TSelf a, TSelf b);

    /// <summary>Rounds two floats to 16-bit integers, in the low and the high half of each lane.</summary>
    static abstract TSelf ToPairs(TSelf low, TSelf high);

    /// <summary>The floats nearest to lanes that hold 32-bit integers.</summary>
    static abstract TSelf FromIntegers(TSelf x);

    /// <summary>Whole numbers as lanes that hold 32-bit integers.</summary>
    static abstract TSelf ToIntegers(TSelf x);

    static abstract TSelf Sqrt(TSelf x);

    static abstract TSelf Round(TSelf x);

    /// <summary><c>2^n</c> for a whole n from -126 to 127.</summary>
    static abstract TSelf PowerOfTwo(TSelf n);

    /// <summary>The whole part of the base-2 logarithm of a positive, normal number.</summary>
    static abstract TSelf Exponent(TSelf x);

    static abstract float Sum(TSelf x);

    /// <summary>The lanes in the opposite order.</summary>
    static abstract TSelf Reverse(TSelf x);

    /// <summary>Each lane takes the lane of x whose index it holds, as a 32-bit integer.</summary>
    static abstract TSelf Permute(TSelf x, TSelf indices);

    /// <summary>The sum of the vector's groups of four lanes.</summary>
    static abstract Vector128<float> Fold(TSelf x);

    /// <summary>A multiply-add in place, in the one form for which the JIT keeps a sum in its register.</summary>
    void AddProduct(TSelf a, TSelf b);

    /// <summary>
    /// In each lane, multiplies the two pairs of 16-bit integers (see <see cref="ToPairs"/>), and adds both products to
    /// this vector's 32-bit integer.
    /// </summary>
    void AddPairProducts(TSelf a, TSelf b);

    void Store(float* target);

    /// <summary>Writes at most <paramref name="count"/> floats.</summary>
    void Store(float* target, int count);
}
