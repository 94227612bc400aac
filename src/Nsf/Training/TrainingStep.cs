using Nsf.Engine;
using Nsf.Models;
using Nsf.Recipes;
using TensorPrimitives = System.Numerics.Tensors.TensorPrimitives;

namespace Nsf.Training;

/// <summary>
/// A step of training, with all that it keeps on the device. Where there are discriminators, a step first improves
/// them, and then trains the generator against the improved ones, as HiFi-GAN does.
/// </summary>
internal sealed class TrainingStep : IDisposable
{
    private readonly StepSetup setup;
    private readonly IBackend backend;
    private readonly OwnedBuffers memory;
    private readonly Backpropagator backpropagator;
    private readonly Adversary? adversary;
    private readonly Dictionary<string, Trainable> trainables = [];
    private long step;

    private TrainingStep(StepSetup setup, FeatureStatistics statistics, IBackend backend, MemoryMode mode)
    {
        (this.setup, this.backend, memory, Memory) = (setup, backend, new OwnedBuffers(backend), mode);
        backpropagator = new Backpropagator(setup.Objectives, statistics, backend, mode, setup.Precision);
        try
        {
            adversary = Adversarial is null ? null : new Adversary(setup.Objectives, memory, mode, setup.Precision);
            foreach ((string name, (Graph graph, TrainingSettings settings)) in setup.Trainables)
            {
                TrainedTensors tensors = name == Trainable.Generator ? backpropagator.Tensors : adversary!.Tensors;
                trainables[name] = new Trainable(graph, settings, tensors, memory);
            }
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public MemoryMode Memory { get; }

    private AdversarialSettings? Adversarial => setup.Recipe.Adversarial;

    private Trainable Generator => trainables[Trainable.Generator];

    private Trainable? LearningDiscriminators =>
        step >= Adversarial?.StartStep ? trainables[Trainable.Discriminators] : null;

    private bool IsAdversarial => Adversarial?.TrainsGeneratorAt(step) == true;

    /// <exception cref="DeviceMemoryException">It does not fit in any memory mode that is allowed.</exception>
    public static TrainingStep Allocate(
        StepSetup setup, FeatureStatistics statistics, IBackend backend, MemoryMode mode)
    {
        try
        {
            return new TrainingStep(setup, statistics, backend, mode == MemoryMode.Save ? mode : MemoryMode.Normal);
        }
        catch (DeviceMemoryException) when (mode == MemoryMode.Auto)
        {
            return new TrainingStep(setup, statistics, backend, MemoryMode.Save);
        }
    }

    /// <summary>Uploads saved state. What has none, as new discriminators, starts from random weights.</summary>
    public void Load(IReadOnlyDictionary<string, SavedArrays> saved, ulong seed)
    {
        foreach ((string name, Trainable trainable) in trainables)
        {
            trainable.Load(saved.GetValueOrDefault(name)
                ?? new() { [Trainable.Weights] = setup.Trainables[name].Graph.InitialParameters(~seed) });
        }
    }

    public Dictionary<string, SavedArrays> Save() =>
        trainables.ToDictionary(pair => pair.Key, pair => pair.Value.Save());

    /// <inheritdoc cref="Trainable.ModelWeights"/>
    public float[] ModelWeights() => backend.Download(Generator.ModelWeights);

    /// <summary>
    /// Queues the step that follows a state, up to the generator's gradients. This changes the discriminators. The host
    /// is free until <see cref="Measure"/>.
    /// </summary>
    public void Begin(Batch batch, RunState before)
    {
        step = before.Step + 1;
        TrainingPass pass = backpropagator.Forward(batch, keeps: true);
        if (LearningDiscriminators is { } discriminators)
        {
            adversary!.Backpropagate(batch.Objective, pass);
            discriminators.Reduce(setup.Ranks, more: []);
            discriminators.Update(step, before.DiscriminatorUpdates + 1);
        }
        if (IsAdversarial)
            adversary!.AddToGradient(batch.Objective, pass);
        pass.Backward();
    }

    /// <summary>Waits for the step's gradients, averaged over the ranks.</summary>
    public StepResult Measure(Wishes wishes)
    {
        const int Stop = 0, Validate = 1, LeastSquares = 2, Matching = 3;
        Span<float> shared = [wishes.Stop ? 1 : 0, wishes.Validate ? 1 : 0, 0, 0];
        if (IsAdversarial)
        {
            float[] terms = backend.Download(adversary!.GeneratorLosses);
            foreach ((float term, bool isMatching) in terms.Zip(adversary.IsMatching))
                shared[isMatching ? Matching : LeastSquares] += term;
        }
        Generator.Reduce(setup.Ranks, shared);
        return new StepResult(Generator.Read(), new Wishes(shared[Stop] > 0, shared[Validate] > 0))
        {
            Discriminators = LearningDiscriminators?.Read(),
            Adversarial = IsAdversarial ? (shared[LeastSquares], shared[Matching]) : null,
        };
    }

    /// <summary>Changes the generator by the gradients just measured. Updates count from 1.</summary>
    public void Update(long update) => Generator.Update(step, update);

    /// <summary>Each term of the loss with <see cref="ModelWeights"/>, as a mean over all ranks' batches.</summary>
    public float[] Score(IEnumerable<Batch> batches)
    {
        TrainedTensors tensors = backpropagator.Tensors;
        float[] trained = backend.Download(tensors.Parameters), sums = new float[tensors.Losses.Length];
        backend.Run(new Copy(Generator.ModelWeights, tensors.Parameters));
        int count = 0;
        foreach (Batch batch in batches)
        {
            backpropagator.Forward(batch);
            TensorPrimitives.Add(sums, backend.Download(tensors.Losses), sums);
            count += setup.Ranks.Count;
        }
        backend.Upload(trained, tensors.Parameters);
        setup.Ranks.Sum(sums);
        TensorPrimitives.Divide(sums, count, sums);
        return sums;
    }

    public void Dispose()
    {
        backpropagator.Dispose();
        memory.Dispose();
    }
}
