using System.Runtime.CompilerServices;

namespace Nsf.Cpu;

/// <summary>
/// tanh and the sigmoid, by a minimax fit of x P(x^2) / Q(x^2), degrees 3 and 4, on [0, 7.9]: within 4e-7 everywhere.
/// It keeps the coefficients in registers, where literals would be ten loads for each vector. Make one just before a
/// loop: if any call comes between, even a copy of a <c>Tensor</c>, the JIT keeps them on the stack instead.
/// </summary>
internal readonly struct Activations<T>
    where T : unmanaged, IFloats<T>
{
    private readonly T low, high, p0, p1, p2, p3, q0, q1, q2, q3;

    [MethodImpl(Jit.Inline)]
    public Activations()
    {
        float[] c = Activations.Coefficients;
        (low, high) = (-c[8], c[8]);
        (p0, p1, p2, p3) = (c[0], c[1], c[2], c[3]);
        (q0, q1, q2, q3) = (c[4], c[5], c[6], c[7]);
    }

    [MethodImpl(Jit.Inline)]
    public T Tanh(T x)
    {
        x = T.Clamp(x, low, high);
        T s = x * x;
        T p = T.MultiplyAdd(T.MultiplyAdd(T.MultiplyAdd(s, p3, p2), s, p1), s, p0);
        T q = T.MultiplyAdd(T.MultiplyAdd(T.MultiplyAdd(s + q3, s, q2), s, q1), s, q0);
        return x * p / q;
    }

    [MethodImpl(Jit.Inline)]
    public T Sigmoid(T x) => T.MultiplyAdd(Tanh(x * 0.5f), 0.5f, 0.5f);
}

file static class Activations
{
    /// <summary>P, then Q without its leading 1, each from its constant term up; then the end of the fit.</summary>
    public static readonly float[] Coefficients =
        [4011946.5f, 518922.06f, 11877.272f, 46.265224f, 4011947f, 1856233.5f, 95701.36f, 962.917f, 7.9f];
}
