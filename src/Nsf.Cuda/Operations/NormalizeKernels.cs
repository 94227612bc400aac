using Nsf.Engine;

namespace Nsf.Cuda;

/// <summary>Launches normalize.cu.</summary>
internal sealed class NormalizeKernels(Launcher launcher)
{
    private const string File = "normalize.cu";

    // One thread adds all of a channel's partial sums, so their number is kept small.
    private const int LeastRowsPerPart = 128, MostParts = 64;

    private static readonly Kernel MomentsParts = new(File, "momentsParts"), MomentsWhole = new(File, "moments");
    private static readonly Kernel Forward = new(File, "normalize"), Backward = new(File, "normalizeBackward");
    private static readonly Kernel BackwardParts = new(File, "normalizeBackwardParts");
    private static readonly Kernel BackwardMeans = new(File, "normalizeBackwardMeans");

    private readonly Scratch parts = new(launcher.Queue), means = new(launcher.Queue);

    public void Moments(in Moments op)
    {
        Tensor input = op.Input, sums = TakeParts(input);
        WithSums(launcher.Start(MomentsParts, PartsGrid(input, sums)), input, sums).Run(input, op.Output, op.Epsilon);
        WithSums(launcher.Start(MomentsWhole, (long)input.Batch * input.Channels), input, sums)
            .Run(input, op.Output, op.Epsilon);
    }

    public void Normalize(in Normalize op) => WithForward(launcher.Start(Forward, op.Input.Length), op).Run();

    public void NormalizeBackward(in NormalizeBackward op)
    {
        Tensor input = op.Forward.Input, sums = TakeParts(input);
        Tensor meansOfSums = means.Take(input.Batch, 2, input.Channels);
        RunBackward(launcher.Start(BackwardParts, PartsGrid(input, sums)), op, sums, meansOfSums);
        RunBackward(launcher.Start(BackwardMeans, input.Channels), op, sums, meansOfSums);
        RunBackward(launcher.Start(Backward, input.Length), op, sums, meansOfSums);
    }

    // [batch, parts, two doubles for each channel]
    private Tensor TakeParts(Tensor input) => parts.Take(
        input.Batch,
        (int)Math.Min(Grid.Cover(input.Time, LeastRowsPerPart), MostParts),
        2 * input.Channels * sizeof(double) / sizeof(float));

    private static Grid PartsGrid(Tensor input, Tensor sums) => new(sums.Rows, Grid.Cover(input.Channels, Kernel.Warp));

    private static Launcher WithSums(Launcher launch, Tensor input, Tensor sums) =>
        launch.With(sums, input.Batch, input.Time, input.Channels, sums.Time);

    private static Launcher WithForward(Launcher launch, in Normalize op) =>
        launch.With(op.Input, op.Moments, op.Gain, op.Shift, op.Output)
            .With(op.Input.Length, op.Input.Time, op.Input.Channels);

    private static void RunBackward(Launcher launch, in NormalizeBackward op, Tensor sums, Tensor meansOfSums) =>
        WithForward(WithSums(launch, op.Forward.Input, sums), op.Forward)
            .Run(op.OutputGradient, meansOfSums, op.InputGradient, op.GainGradient, op.ShiftGradient);
}
