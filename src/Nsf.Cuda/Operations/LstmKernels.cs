using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches lstm.cu.</summary>
internal sealed class LstmKernels(Launcher launcher, ConvolveKernels convolutions, SumKernels sums)
{
    // These match lstm.cu. With the paper's 32 units, each thread holds one column of the recurrent weights.
    private const int Threads = 128, Peepholes = 3, WorkPerUnit = 12, ResidentUnits = 32;

    private static readonly KernelPair Resident = new(new("lstm.cu", $"UNITS={ResidentUnits}"), "lstm", Threads);
    private static readonly KernelPair Any = new(new("lstm.cu", "UNITS=0"), "lstm", Threads);

    private readonly Scratch work = new(launcher.Queue), peepholeParts = new(launcher.Queue);

    /// <summary>
    /// An utterance may be of any length, so it goes a stretch at a time. Training's segments are short.
    /// </summary>
    public void Lstm(in Lstm op)
    {
        int time = op.Output.Time;
        int steps =
            op is { State: not null, Kept: null, Output.Batch: 1 } ? launcher.StepsAtOnce(op.Recurrent.Length) : time;
        for (int done = 0; done < time; done += steps)
        {
            int count = Math.Min(steps, time - done), start = op.Reverse ? time - done - count : done;
            Lstm part = op with { Input = op.Input.Slice(start, count), Output = op.Output.Slice(start, count) };
            Start(VariantFor(op).Forward, part).Run(part.Input, part.Output, op.State);
        }
    }

    public void LstmBackward(in LstmBackward op)
    {
        Lstm forward = op.Forward;
        Tensor parts = peepholeParts.Take(1, forward.Output.Batch, Peepholes * forward.Output.Channels);
        Start(VariantFor(forward).Backward, forward).Run(op.OutputGradient, op.InputGradient, parts);
        if (op.PeepholeGradient is { } peepholeGradient)
            sums.SumParts(new PartialSums(parts, new Weights(peepholeGradient), 1));
        // The recurrent product is a convolution of the output with one tap, a step earlier, so its weights' gradient
        // is that of a convolution.
        convolutions.ConvolveBackward(new ConvolveBackward(forward.Output, forward.Recurrent, op.InputGradient, default)
        {
            FirstTap = forward.Reverse ? 1 : -1,
            WeightGradient = new Weights(op.RecurrentGradient),
        });
    }

    private static KernelPair VariantFor(in Lstm op) => op.Output.Channels == ResidentUnits ? Resident : Any;

    // The arguments of both kernels begin with the Recurrence struct of lstm.cu.
    private Launcher Start(Kernel kernel, in Lstm op)
    {
        int batch = op.Output.Batch, units = op.Output.Channels;
        Tensor? workspace = units == ResidentUnits ? null : work.Take(batch, 1, WorkPerUnit * units);
        return launcher.Start(kernel, new Grid(batch))
            .With(op.Recurrent, op.Peepholes, op.Kept, workspace)
            .With(op.Output.Time, units, op.Reverse, op.Peepholes is not null);
    }
}
