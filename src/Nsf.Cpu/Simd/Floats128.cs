using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;
using System.Runtime.Intrinsics.X86;

namespace Nsf.Cpu;

/// <summary>4 floats: SSE or Arm NEON.</summary>
[method: MethodImpl(Jit.Inline)]
internal unsafe struct Floats128<TRows>(Vector128<float> lanes) : IFloats<Floats128<TRows>>
    where TRows : struct, IRows
{
    private Vector128<float> lanes = lanes;

    public static int Width => 4;

    public static bool HasManyRegisters => AdvSimd.Arm64.IsSupported;

    public static bool HasPairProducts => false;

    [MethodImpl(Jit.Inline)]
    public static implicit operator Floats128<TRows>(float value) => new(Vector128.Create(value));

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> operator +(Floats128<TRows> a, Floats128<TRows> b) => new(a.lanes + b.lanes);

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> operator -(Floats128<TRows> a, Floats128<TRows> b) => new(a.lanes - b.lanes);

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> operator *(Floats128<TRows> a, Floats128<TRows> b) => new(a.lanes * b.lanes);

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> operator /(Floats128<TRows> a, Floats128<TRows> b) => new(a.lanes / b.lanes);

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> Load(float* source) => new(Vector128.Load(source));

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> Load(float* source, int count)
    {
        // This is written as it is in Floats256, for the same reason.
        if (!TRows.AreWhole && count < Width)
            return LoadPart(source, count);
        return Avx.IsSupported ? new(Avx.LoadVector128(source)) : Load(source);
    }

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> MultiplyAdd(Floats128<TRows> a, Floats128<TRows> b, Floats128<TRows> c) =>
        new(Vector128.MultiplyAddEstimate(a.lanes, b.lanes, c.lanes));

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> MultiplySubtract(Floats128<TRows> a, Floats128<TRows> b, Floats128<TRows> c) =>
        Fma.IsSupported ? new(Fma.MultiplyAddNegated(a.lanes, b.lanes, c.lanes)) : c - a * b;

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> Clamp(Floats128<TRows> x, Floats128<TRows> low, Floats128<TRows> high) =>
        new(Vector128.MinNative(high.lanes, Vector128.MaxNative(low.lanes, x.lanes)));

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> IfLess(
        Floats128<TRows> a, Floats128<TRows> b, Floats128<TRows> less, Floats128<TRows> otherwise) =>
        new(Vector128.ConditionalSelect(Vector128.LessThan(a.lanes, b.lanes), less.lanes, otherwise.lanes));

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> Max(Floats128<TRows> a, Floats128<TRows> b) =>
        new(Vector128.MaxNative(a.lanes, b.lanes));

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> ToPairs(Floats128<TRows> low, Floats128<TRows> high) =>
        new((((low + Functions.Rounder).lanes.AsInt32() & Vector128.Create(0xFFFF))
            | ((high + Functions.Rounder).lanes.AsInt32() << 16)).AsSingle());

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> FromIntegers(Floats128<TRows> x) =>
        new(Vector128.ConvertToSingle(x.lanes.AsInt32()));

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> ToIntegers(Floats128<TRows> x) =>
        new(Vector128.ConvertToInt32Native(x.lanes).AsSingle());

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> Sqrt(Floats128<TRows> x) => new(Vector128.Sqrt(x.lanes));

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> Round(Floats128<TRows> x) => new(Vector128.Round(x.lanes));

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> PowerOfTwo(Floats128<TRows> n) =>
        new(((Vector128.ConvertToInt32Native(n.lanes) + Vector128.Create(127)) << 23).AsSingle());

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> Exponent(Floats128<TRows> x) =>
        new(Vector128.ConvertToSingle((x.lanes.AsInt32() >> 23) - Vector128.Create(127)));

    [MethodImpl(Jit.Inline)]
    public static float Sum(Floats128<TRows> x) => Vector128.Sum(x.lanes);

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> Reverse(Floats128<TRows> x) =>
        new(Vector128.Shuffle(x.lanes, Vector128.Create(3, 2, 1, 0)));

    [MethodImpl(Jit.Inline)]
    public static Floats128<TRows> Permute(Floats128<TRows> x, Floats128<TRows> indices) =>
        new(Vector128.ShuffleNative(x.lanes, indices.lanes.AsInt32()));

    [MethodImpl(Jit.Inline)]
    public static Vector128<float> Fold(Floats128<TRows> x) => x.lanes;

    [MethodImpl(Jit.Inline)]
    public void AddProduct(Floats128<TRows> a, Floats128<TRows> b) =>
        lanes = Vector128.MultiplyAddEstimate(a.lanes, b.lanes, lanes);

    public readonly void AddPairProducts(Floats128<TRows> a, Floats128<TRows> b) => throw new NotSupportedException();

    [MethodImpl(Jit.Inline)]
    public readonly void Store(float* target) => lanes.Store(target);

    [MethodImpl(Jit.Inline)]
    public readonly void Store(float* target, int count)
    {
        if (TRows.AreWhole || count >= Width)
            Store(target);
        else
            Unmasked.Store(lanes, target, count);
    }

    [MethodImpl(Jit.Inline)]
    private static Floats128<TRows> LoadPart(float* source, int count) => Avx.IsSupported
        ? new(Avx.MaskLoad(source, Mask(count)))
        : Unmasked.Load<Floats128<TRows>>(source, count);

    [MethodImpl(Jit.Inline)]
    private static Vector128<float> Mask(int count) =>
        Vector128.LessThan(Vector128<int>.Indices, Vector128.Create(count)).AsSingle();
}
