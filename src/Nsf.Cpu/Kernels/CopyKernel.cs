using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

internal static unsafe class CopyKernel<T>
    where T : unmanaged, IFloats<T>
{
    /// <summary>Up to this many channels, a scalar copy is faster than masked vectors.</summary>
    private const int FewChannels = 4;

    public static void Fill(Workers workers, Tensor target, float value) =>
        workers.For(Split.ByElement(target), (target, value), Fill);

    public static void Copy(Workers workers, in Copy op)
    {
        // When all channels are copied, the rows are one contiguous array, however short each is.
        if (op.Channels == op.Source.Channels && op.Channels == op.Target.Channels && op.Source.Length <= int.MaxValue)
            workers.For(Split.Floats(op.Source), op, CopyFloats);
        else
            workers.For(Split.ByElement(op.Source), op, CopyRows);
    }

    public static void Concatenate(Workers workers, in Concatenate op) =>
        workers.For(Split.ByElement(op.Output), op, CopyParts);

    private static void CopyParts(in Concatenate op, RowRange range, Scratch scratch)
    {
        for (int i = 0, channel = op.FirstChannel; i < op.Count; channel += op[i++].Channels)
        {
            var copy = new Copy(op[i].Tensor.GetValueOrDefault(), op.Output, op[i].Channels)
            {
                SourceChannel = op[i].FirstChannel,
                TargetChannel = channel,
                Scale = op[i].Number,
            };
            CopyRows(copy, range, scratch);
        }
    }

    private static void Fill(in (Tensor Target, float Value) job, RowRange range, Scratch scratch) =>
        new Span<float>(job.Target.Row(range), range.Count * job.Target.Channels).Fill(job.Value);

    private static void CopyFloats(in Copy op, RowRange floats, Scratch scratch)
    {
        float* source = op.Source.Start() + floats.Start, target = op.Target.Start() + floats.Start;
        if (op is { Scale: 1, TargetScale: 0 })
            new Span<float>(source, floats.Count).CopyTo(new Span<float>(target, floats.Count));
        else
            Blend(op, new Strided(source, 0), new Strided(target, 0), 1, floats.Count);
    }

    private static void CopyRows(in Copy op, RowRange range, Scratch scratch)
    {
        long row = (long)range.Sequence * op.Source.Time + range.Start;
        var source = new Strided(op.Source.Start() + op.SourceChannel, op.Source.Channels);
        var target = new Strided(op.Target.Start() + op.TargetChannel, op.Target.Channels);
        if (op.Channels <= FewChannels)
            BlendColumns(op, source.From((nint)row), target.From((nint)row), range.Count);
        else
            Blend(op, source.From((nint)row), target.From((nint)row), range.Count, op.Channels);
    }

    [MethodImpl(Jit.Optimize)]
    private static void BlendColumns(in Copy op, Strided source, Strided target, int rows)
    {
        (float scale, float targetScale) = (op.Scale, op.TargetScale);
        for (int c = 0; c < op.Channels; c++)
        {
            float* from = source.Data + c, to = target.Data + c;
            for (int row = 0; row < rows; row++, from += source.Stride, to += target.Stride)
                *to = targetScale == 0 ? *from * scale : float.MultiplyAddEstimate(*to, targetScale, *from * scale);
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void Blend(in Copy op, Strided source, Strided target, int rows, int columns)
    {
        T scale = op.Scale, targetScale = op.TargetScale;
        bool readsTarget = op.TargetScale != 0;
        for (int row = 0; row < rows; row++)
        {
            for (int c = 0; c < columns; c += T.Width)
            {
                T value = T.Load(source[row] + c, columns - c) * scale;
                if (readsTarget)
                    value = T.MultiplyAdd(T.Load(target[row] + c, columns - c), targetScale, value);
                value.Store(target[row] + c, columns - c);
            }
        }
    }
}
