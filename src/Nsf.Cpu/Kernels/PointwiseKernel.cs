using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

internal static unsafe class PointwiseKernel<T>
    where T : unmanaged, IFloats<T>
{
    public static void Pointwise(Workers workers, in Pointwise op) =>
        workers.For(Split.ByElement(op.Output), op, Compute);

    public static void PointwiseBackward(Workers workers, in PointwiseBackward op) =>
        workers.For(Split.ByElement(op.AGradient), op, Propagate);

    [MethodImpl(Jit.Optimize)]
    private static void Compute(in Pointwise op, RowRange range, Scratch scratch)
    {
        (int runs, int length) = RunsOf(op, range);
        (Function function, float first, float second) = (op.Function, op.A.Number, op.B.Number);
        Reader left = new(op.A, op.Output, range, &first), right = new(op.B, op.Output, range, &second);
        var activations = new Activations<T>();
        float* output = op.Output.Row(range);
        for (int run = 0; run < runs; run++, output += length)
        {
            for (int i = 0; i < length; i += T.Width)
            {
                T a = left.At(run, i, length), b = right.At(run, i, length);
                T result = function switch
                {
                    Function.Add => a + b,
                    Function.Subtract => a - b,
                    Function.Multiply => a * b,
                    Function.Divide => a / b,
                    Function.Min => T.IfLess(b, a, b, a),
                    Function.Max => T.IfLess(a, b, b, a),
                    Function.Greater => T.IfLess(b, a, 1f, 0f),
                    Function.Else => T.IfLess(0f, a, a, b),
                    Function.Exp => Functions.Exp(a),
                    Function.Log => Functions.Log(a),
                    _ => activations.Tanh(a),
                };
                result.Store(output + i, length - i);
            }
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void Propagate(in PointwiseBackward op, RowRange range, Scratch scratch)
    {
        (int runs, int length) = RunsOf(op.Forward, range);
        (bool isTanh, float number) = (op.Forward.Function == Function.Tanh, op.Forward.B.Number);
        var factors = new Reader(isTanh ? new(op.Forward.Output) : op.Forward.B, op.Forward.Output, range, &number);
        float* given = op.OutputGradient.Row(range), target = op.AGradient.Row(range);
        for (int run = 0; run < runs; run++, given += length, target += length)
        {
            for (int i = 0; i < length; i += T.Width)
            {
                T factor = factors.At(run, i, length), slope = isTanh ? 1f - factor * factor : factor;
                T.MultiplyAdd(T.Load(given + i, length - i), slope, T.Load(target + i, length - i))
                    .Store(target + i, length - i);
            }
        }
    }

    /// <summary>Where no tensor is broadcast, the range is one run of floats. Otherwise each row is one.</summary>
    private static (int Runs, int Length) RunsOf(in Pointwise op, RowRange range) =>
        (op.A.Tensor?.Length ?? op.Output.Length) == op.Output.Length
        && (op.B.Tensor?.Length ?? op.Output.Length) == op.Output.Length
            ? (1, range.Count * op.Output.Channels)
            : (range.Count, op.Output.Channels);

    private readonly struct Reader
    {
        private readonly Strided rows;
        private readonly bool isRepeated;

        public Reader(in Operand operand, in Tensor output, RowRange range, float* number)
        {
            rows = new Strided(operand.Tensor is null ? number : operand.Tensor.Start(), operand.RowStride)
                .From((nint)range.Sequence * output.Time + range.Start);
            isRepeated = operand.ChannelStride == 0 && operand.Tensor?.Length != output.Length;
        }

        [MethodImpl(Jit.Inline)]
        public T At(int run, int i, int length) => isRepeated ? *rows[run] : T.Load(rows[run] + i, length - i);
    }
}
