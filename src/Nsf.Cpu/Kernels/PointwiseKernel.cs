using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Nsf.Engine;

namespace Nsf.Cpu;

/// <summary>A task takes its rows through one step after another, while they are in the first-level cache.</summary>
internal static unsafe class PointwiseKernel<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>Keeps a task to a few thousand floats, as a weight for <see cref="Split.ByElement"/>.</summary>
    private const int Weight = 8;

    public static void Pointwise(Workers workers, in Pointwise op) =>
        workers.For(Split.ByElement(op.Output, Weight), op, Compute);

    private static void Compute(in Pointwise op, RowRange range, Scratch scratch)
    {
        int length = range.Count * op.Output.Channels, room = Product<T>.Padded(length + T.Width);
        float* results = scratch.Take(2 * room + T.Width), spare = results + room;
        Reader soFar = Read(op.Start, op.Output, range, op.Start.Tensor is null ? spare + room : results);
        for (int i = 0; i < op.Steps.Length; i++)
        {
            ref readonly PointwiseStep step = ref op.Steps[i];
            Reader operand = Read(step.Operand, op.Output, range, spare);
            float* target = i < op.Steps.Length - 1 ? results : op.Output.Row(range);
            Apply(step.Function, step.IsSwapped ? operand : soFar, step.IsSwapped ? soFar : operand, target, length);
            soFar = new Reader(results, 1, T.Width);
        }
    }

    /// <summary>An operand's floats in the output's order. They are copied to the room if they do not lie so.</summary>
    [MethodImpl(Jit.Optimize)]
    private static Reader Read(in Operand operand, in Tensor output, RowRange range, float* room)
    {
        if (operand.Tensor is not { } tensor)
        {
            ((T)1f).Store(room);
            return new Reader(room, operand.Number, step: 0);
        }
        (nint stride, int channels) = (operand.RowStride, output.Channels);
        float* row =
            tensor.Start() + ((long)range.Sequence * output.Time + range.Start) * stride + operand.FirstChannel;
        if (operand.Channels == channels && (stride == channels || range.Count == 1))
            return new Reader(row, operand.Number, T.Width);

        // A row's last vector spills into the next row, which then overwrites it.
        float* target = room, end = room + range.Count * channels;
        if (channels == 1)
        {
            for (; target + 4 <= end; target += 4, row += 4 * stride)
                Vector128.Create(*row, row[stride], row[2 * stride], row[3 * stride]).Store(target);
            for (; target < end; row += stride)
                *target++ = *row;
        }
        for (bool isRepeated = operand.ChannelStride == 0; target < end; target += channels, row += stride)
        {
            for (int c = 0; c < channels; c += T.Width)
                (isRepeated ? *row : T.Load(row + c, channels - c)).Store(target + c);
        }
        return new Reader(room, operand.Number, T.Width);
    }

    private static void Apply(Function function, Reader a, Reader b, float* target, int length)
    {
        // Each common function has a loop of its own, with no choice to make in it.
        switch (function)
        {
            case Function.Add: Run(default(Sum), a, b, target, length); break;
            case Function.Multiply: Run(default(Times), a, b, target, length); break;
            case Function.Exp: Run(default(Exponential), a, b, target, length); break;
            case Function.Tanh: Run(new Tangent(), a, b, target, length); break;
            default: Run(new Other(function), a, b, target, length); break;
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void Run<TFunction>(TFunction function, Reader a, Reader b, float* target, int length)
        where TFunction : struct, IFunction
    {
        (T first, T second) = (a.Number, b.Number);
        float* x = a.Floats, y = b.Floats;
        (nint xStep, nint yStep) = (a.Step, b.Step);
        for (; length > 0; length -= T.Width, target += T.Width, x += xStep, y += yStep)
            function.Of(T.Load(x, length) * first, T.Load(y, length) * second).Store(target, length);
    }

    private interface IFunction
    {
        T Of(T a, T b);
    }

    /// <summary>A number times some floats, whose vectors are a step apart.</summary>
    private readonly struct Reader(float* floats, float number, int step)
    {
        public readonly float* Floats = floats;
        public readonly float Number = number;
        public readonly int Step = step;
    }

    private readonly struct Sum : IFunction
    {
        [MethodImpl(Jit.Inline)]
        public T Of(T a, T b) => a + b;
    }

    private readonly struct Times : IFunction
    {
        [MethodImpl(Jit.Inline)]
        public T Of(T a, T b) => a * b;
    }

    private readonly struct Exponential : IFunction
    {
        [MethodImpl(Jit.Inline)]
        public T Of(T a, T b) => Functions.Exp(a);
    }

    [method: MethodImpl(Jit.Inline)]
    private readonly struct Tangent() : IFunction
    {
        private readonly Activations<T> activations = new();

        [MethodImpl(Jit.Inline)]
        public T Of(T a, T b) => activations.Tanh(a);
    }

    /// <summary>The functions that models use only on few floats.</summary>
    private readonly struct Other(Function function) : IFunction
    {
        [MethodImpl(Jit.Inline)]
        public T Of(T a, T b) => function switch
        {
            Function.Subtract => a - b,
            Function.Divide => a / b,
            Function.Min => T.IfLess(b, a, b, a),
            Function.Max => T.IfLess(a, b, b, a),
            Function.Greater => T.IfLess(b, a, 1f, 0f),
            Function.Else => T.IfLess(0f, a, a, b),
            _ => Functions.Log(a),
        };
    }
}
