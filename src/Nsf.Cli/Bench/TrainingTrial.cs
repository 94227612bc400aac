using Nsf.Engine;
using Nsf.Models;
using Nsf.Recipes;
using Nsf.Training;

namespace Nsf.Cli;

/// <summary>
/// Times a whole training step: upload, both passes, the losses, any discriminators, Adam, and the download of the
/// losses.
/// </summary>
internal sealed class TrainingTrial : IDisposable
{
    private readonly Batch batch;
    private readonly StepSetup setup;
    private readonly TrainingStep step;
    private long steps;

    public TrainingTrial(Workload workload, IBackend backend, MemoryMode memory, Precision precision = Precision.Exact)
    {
        RecipeSettings recipe = workload.Recipe.Settings with
        {
            Training = new TrainingSettings { LearningRate = 1e-5, ClipNorm = 1 },
            Adversarial = workload.Recipe.Settings.Adversarial?.Sizes,
        };
        (batch, setup) = (workload.Batch(), new StepSetup(recipe, [workload.Objective]) { Precision = precision });
        step = TrainingStep.Allocate(setup, workload.Statistics, backend, memory);
        SavedArrays start = new() { [Trainable.Weights] = workload.Parameters };
        step.Load(new Dictionary<string, SavedArrays> { [Trainable.Generator] = start }, seed: 0);
    }

    public MemoryMode Memory => step.Memory;

    public long ActivationBytes => setup.ActivationBytes(Memory);

    /// <summary>Takes one training step, and returns the speed in samples a second.</summary>
    public double Run() => InterleavedTimer.Rate(batch.Natural.Length, Step);

    public void Dispose() => step.Dispose();

    /// <summary>A GPU's update is timed with the next step, which waits for it.</summary>
    public void Step()
    {
        step.Begin(batch, new RunState { Step = steps, DiscriminatorUpdates = steps });
        step.Measure(wishes: default);
        step.Update(++steps);
    }
}
