using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Nsf.Cpu;

/// <summary>16 floats: AVX-512.</summary>
[method: MethodImpl(Jit.Inline)]
internal unsafe struct Floats512<TRows>(Vector512<float> lanes) : IFloats<Floats512<TRows>>
    where TRows : struct, IRows
{
    private Vector512<float> lanes = lanes;

    public static int Width => 16;

    public static bool HasManyRegisters => true;

    public static bool HasPairProducts => Avx2.IsSupported;

    [MethodImpl(Jit.Inline)]
    public static implicit operator Floats512<TRows>(float value) => new(Vector512.Create(value));

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> operator +(Floats512<TRows> a, Floats512<TRows> b) => new(a.lanes + b.lanes);

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> operator -(Floats512<TRows> a, Floats512<TRows> b) => new(a.lanes - b.lanes);

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> operator *(Floats512<TRows> a, Floats512<TRows> b) => new(a.lanes * b.lanes);

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> operator /(Floats512<TRows> a, Floats512<TRows> b) => new(a.lanes / b.lanes);

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> Load(float* source) => new(Vector512.Load(source));

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> Load(float* source, int count)
    {
        // This is written as it is in Floats256, for the same reason.
        if (!TRows.AreWhole && count < Width)
            return LoadPart(source, count);
        return Avx512F.IsSupported ? new(Avx512F.LoadVector512(source)) : Load(source);
    }

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> MultiplyAdd(Floats512<TRows> a, Floats512<TRows> b, Floats512<TRows> c) =>
        new(Vector512.MultiplyAddEstimate(a.lanes, b.lanes, c.lanes));

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> MultiplySubtract(Floats512<TRows> a, Floats512<TRows> b, Floats512<TRows> c) =>
        Avx512F.IsSupported ? new(Avx512F.FusedMultiplyAddNegated(a.lanes, b.lanes, c.lanes)) : c - a * b;

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> Clamp(Floats512<TRows> x, Floats512<TRows> low, Floats512<TRows> high) =>
        new(Vector512.MinNative(high.lanes, Vector512.MaxNative(low.lanes, x.lanes)));

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> IfLess(
        Floats512<TRows> a, Floats512<TRows> b, Floats512<TRows> less, Floats512<TRows> otherwise) =>
        new(Vector512.ConditionalSelect(Vector512.LessThan(a.lanes, b.lanes), less.lanes, otherwise.lanes));

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> Max(Floats512<TRows> a, Floats512<TRows> b) =>
        new(Vector512.MaxNative(a.lanes, b.lanes));

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> ToPairs(Floats512<TRows> low, Floats512<TRows> high) =>
        new((((low + Functions.Rounder).lanes.AsInt32() & Vector512.Create(0xFFFF))
            | ((high + Functions.Rounder).lanes.AsInt32() << 16)).AsSingle());

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> FromIntegers(Floats512<TRows> x) =>
        new(Vector512.ConvertToSingle(x.lanes.AsInt32()));

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> ToIntegers(Floats512<TRows> x) =>
        new(Vector512.ConvertToInt32Native(x.lanes).AsSingle());

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> Sqrt(Floats512<TRows> x) => new(Vector512.Sqrt(x.lanes));

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> Round(Floats512<TRows> x) => new(Vector512.Round(x.lanes));

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> PowerOfTwo(Floats512<TRows> n) =>
        new(((Vector512.ConvertToInt32Native(n.lanes) + Vector512.Create(127)) << 23).AsSingle());

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> Exponent(Floats512<TRows> x) =>
        new(Vector512.ConvertToSingle((x.lanes.AsInt32() >> 23) - Vector512.Create(127)));

    [MethodImpl(Jit.Inline)]
    public static float Sum(Floats512<TRows> x) => Vector512.Sum(x.lanes);

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> Reverse(Floats512<TRows> x) =>
        new(Vector512.Shuffle(x.lanes, Vector512.Create(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0)));

    [MethodImpl(Jit.Inline)]
    public static Floats512<TRows> Permute(Floats512<TRows> x, Floats512<TRows> indices) =>
        new(Vector512.ShuffleNative(x.lanes, indices.lanes.AsInt32()));

    [MethodImpl(Jit.Inline)]
    public static Vector128<float> Fold(Floats512<TRows> x) =>
        Floats256<TRows>.Fold(new(x.lanes.GetLower() + x.lanes.GetUpper()));

    [MethodImpl(Jit.Inline)]
    public void AddProduct(Floats512<TRows> a, Floats512<TRows> b) =>
        lanes = Vector512.MultiplyAddEstimate(a.lanes, b.lanes, lanes);

    /// <summary>
    /// Without AVX-512 this works in two AVX2 halves, so that tests can run this width on any x64 processor with AVX2.
    /// </summary>
    [MethodImpl(Jit.Inline)]
    public void AddPairProducts(Floats512<TRows> a, Floats512<TRows> b)
    {
        Vector512<short> x = a.lanes.AsInt16(), y = b.lanes.AsInt16();
        lanes = (lanes.AsInt32() + (Avx512BW.IsSupported ? Avx512BW.MultiplyAddAdjacent(x, y) : Vector512.Create(
            Avx2.MultiplyAddAdjacent(x.GetLower(), y.GetLower()),
            Avx2.MultiplyAddAdjacent(x.GetUpper(), y.GetUpper())))).AsSingle();
    }

    [MethodImpl(Jit.Inline)]
    public readonly void Store(float* target) => lanes.Store(target);

    [MethodImpl(Jit.Inline)]
    public readonly void Store(float* target, int count)
    {
        if (TRows.AreWhole || count >= Width)
            Store(target);
        else if (Avx512F.IsSupported)
            Avx512F.MaskStore(target, Mask(count), lanes);
        else
            Unmasked.Store(this, target, count);
    }

    [MethodImpl(Jit.Inline)]
    private static Floats512<TRows> LoadPart(float* source, int count) => Avx512F.IsSupported
        ? new(Avx512F.MaskLoad(source, Mask(count), Vector512<float>.Zero))
        : Unmasked.Load<Floats512<TRows>>(source, count);

    [MethodImpl(Jit.Inline)]
    private static Vector512<float> Mask(int count) =>
        Vector512.LessThan(Vector512<int>.Indices, Vector512.Create(count)).AsSingle();
}
