using System.Runtime.CompilerServices;
using Nsf.Engine;

namespace Nsf.Cpu;

internal static unsafe class UpsampleKernel<T>
    where T : unmanaged, IFloats<T>
{
    public static void Upsample(Workers workers, in Upsample op) =>
        workers.For(Split.ByElement(op.Input, op.Output.Time / op.Input.Time), op, Upsample);

    public static void UpsampleBackward(Workers workers, in UpsampleBackward op)
    {
        int hop = op.OutputGradient.Time / op.InputGradient.Time;
        workers.For(Split.ByElement(op.InputGradient, hop), op, UpsampleBackward);
    }

    [MethodImpl(Jit.Optimize)]
    private static void Upsample(in Upsample op, RowRange frames, Scratch scratch)
    {
        int channels = op.Input.Channels, hop = op.Output.Time / op.Input.Time;
        float* frame = op.Input.Row(frames), sample = op.Output.Row(frames.Sequence, frames.Start * hop);
        for (int b = 0; b < frames.Count; b++, frame += channels)
        {
            for (int i = 0; i < hop; i++, sample += channels)
            {
                for (int c = 0; c < channels; c += T.Width)
                    T.Load(frame + c, channels - c).Store(sample + c, channels - c);
            }
        }
    }

    [MethodImpl(Jit.Optimize)]
    private static void UpsampleBackward(in UpsampleBackward op, RowRange frames, Scratch scratch)
    {
        int channels = op.InputGradient.Channels, hop = op.OutputGradient.Time / op.InputGradient.Time;
        float* frame = op.InputGradient.Row(frames);
        float* sample = op.OutputGradient.Row(frames.Sequence, frames.Start * hop);
        for (int b = 0; b < frames.Count; b++, frame += channels)
        {
            for (int i = 0; i < hop; i++, sample += channels)
                Blas.AddScaled<T>(frame, 1f, sample, channels);
        }
    }
}
