using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Nsf.Cpu;

/// <summary>8 floats: AVX2.</summary>
[method: MethodImpl(Jit.Inline)]
internal unsafe struct Floats256<TRows>(Vector256<float> lanes) : IFloats<Floats256<TRows>>
    where TRows : struct, IRows
{
    private Vector256<float> lanes = lanes;

    public static int Width => 8;

    public static bool HasManyRegisters => Avx512F.VL.IsSupported;

    public static bool HasPairProducts => Avx2.IsSupported;

    [MethodImpl(Jit.Inline)]
    public static implicit operator Floats256<TRows>(float value) => new(Vector256.Create(value));

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> operator +(Floats256<TRows> a, Floats256<TRows> b) => new(a.lanes + b.lanes);

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> operator -(Floats256<TRows> a, Floats256<TRows> b) => new(a.lanes - b.lanes);

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> operator *(Floats256<TRows> a, Floats256<TRows> b) => new(a.lanes * b.lanes);

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> operator /(Floats256<TRows> a, Floats256<TRows> b) => new(a.lanes / b.lanes);

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> Load(float* source) => new(Vector256.Load(source));

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> Load(float* source, int count)
    {
        // The JIT takes a branch that returns at once for the rare one, so the common case here ends in a choice.
        if (!TRows.AreWhole && count < Width)
            return LoadPart(source, count);
        return Avx.IsSupported ? new(Avx.LoadVector256(source)) : Load(source);
    }

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> MultiplyAdd(Floats256<TRows> a, Floats256<TRows> b, Floats256<TRows> c) =>
        new(Vector256.MultiplyAddEstimate(a.lanes, b.lanes, c.lanes));

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> MultiplySubtract(Floats256<TRows> a, Floats256<TRows> b, Floats256<TRows> c) =>
        Fma.IsSupported ? new(Fma.MultiplyAddNegated(a.lanes, b.lanes, c.lanes)) : c - a * b;

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> Clamp(Floats256<TRows> x, Floats256<TRows> low, Floats256<TRows> high) =>
        new(Vector256.MinNative(high.lanes, Vector256.MaxNative(low.lanes, x.lanes)));

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> IfLess(
        Floats256<TRows> a, Floats256<TRows> b, Floats256<TRows> less, Floats256<TRows> otherwise) =>
        new(Vector256.ConditionalSelect(Vector256.LessThan(a.lanes, b.lanes), less.lanes, otherwise.lanes));

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> Max(Floats256<TRows> a, Floats256<TRows> b) =>
        new(Vector256.MaxNative(a.lanes, b.lanes));

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> ToPairs(Floats256<TRows> low, Floats256<TRows> high) =>
        new((((low + Functions.Rounder).lanes.AsInt32() & Vector256.Create(0xFFFF))
            | ((high + Functions.Rounder).lanes.AsInt32() << 16)).AsSingle());

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> FromIntegers(Floats256<TRows> x) =>
        new(Vector256.ConvertToSingle(x.lanes.AsInt32()));

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> ToIntegers(Floats256<TRows> x) =>
        new(Vector256.ConvertToInt32Native(x.lanes).AsSingle());

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> Sqrt(Floats256<TRows> x) => new(Vector256.Sqrt(x.lanes));

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> Round(Floats256<TRows> x) => new(Vector256.Round(x.lanes));

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> PowerOfTwo(Floats256<TRows> n) =>
        new(((Vector256.ConvertToInt32Native(n.lanes) + Vector256.Create(127)) << 23).AsSingle());

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> Exponent(Floats256<TRows> x) =>
        new(Vector256.ConvertToSingle((x.lanes.AsInt32() >> 23) - Vector256.Create(127)));

    [MethodImpl(Jit.Inline)]
    public static float Sum(Floats256<TRows> x) => Vector256.Sum(x.lanes);

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> Reverse(Floats256<TRows> x) =>
        new(Vector256.Shuffle(x.lanes, Vector256.Create(7, 6, 5, 4, 3, 2, 1, 0)));

    [MethodImpl(Jit.Inline)]
    public static Floats256<TRows> Permute(Floats256<TRows> x, Floats256<TRows> indices) =>
        new(Vector256.ShuffleNative(x.lanes, indices.lanes.AsInt32()));

    [MethodImpl(Jit.Inline)]
    public static Vector128<float> Fold(Floats256<TRows> x) => x.lanes.GetLower() + x.lanes.GetUpper();

    [MethodImpl(Jit.Inline)]
    public void AddProduct(Floats256<TRows> a, Floats256<TRows> b) =>
        lanes = Vector256.MultiplyAddEstimate(a.lanes, b.lanes, lanes);

    [MethodImpl(Jit.Inline)]
    public void AddPairProducts(Floats256<TRows> a, Floats256<TRows> b) => lanes = (AvxVnni.IsSupported
        ? AvxVnni.MultiplyWideningAndAdd(lanes.AsInt32(), a.lanes.AsInt16(), b.lanes.AsInt16())
        : lanes.AsInt32() + Avx2.MultiplyAddAdjacent(a.lanes.AsInt16(), b.lanes.AsInt16())).AsSingle();

    [MethodImpl(Jit.Inline)]
    public readonly void Store(float* target) => lanes.Store(target);

    [MethodImpl(Jit.Inline)]
    public readonly void Store(float* target, int count)
    {
        if (!TRows.AreWhole && count < Width)
            Unmasked.Store(lanes, target, count);
        else if (Avx.IsSupported)
            Avx.Store(target, lanes);
        else
            Store(target);
    }

    [MethodImpl(Jit.Inline)]
    private static Floats256<TRows> LoadPart(float* source, int count) => Avx.IsSupported
        ? new(Avx.MaskLoad(source, Vector256.LessThan(Vector256<int>.Indices, Vector256.Create(count)).AsSingle()))
        : Unmasked.Load<Floats256<TRows>>(source, count);
}
