using Nsf.Engine;
using Nsf.Models;
using Nsf.Recipes;
using TensorPrimitives = System.Numerics.Tensors.TensorPrimitives;

namespace Nsf.Training;

/// <summary>What a step measured, over all ranks.</summary>
/// <param name="Terms">Each term of the loss, weighted.</param>
/// <param name="GradientNorm">Before clipping.</param>
/// <param name="StopAsked">Whether any rank wants to stop after this step.</param>
internal readonly record struct StepResult(float[] Terms, float GradientNorm, bool StopAsked)
{
    public float Loss => Terms.Sum();

    public bool IsFinite => float.IsFinite(Loss) && float.IsFinite(GradientNorm);
}

/// <summary>What training keeps on the device: the network, its optimiser and the averaged weights.</summary>
internal sealed class Stepper : IDisposable
{
    public const string Weights = "weights", Average = "average";

    private readonly IBackend backend;
    private readonly Ranks ranks;
    private readonly TrainingSettings settings;
    private readonly IOptimiser optimiser;
    private readonly Learner learner;
    private readonly DeviceBuffer stateBuffer;
    private readonly Dictionary<string, Tensor> state = [];
    private readonly int terms;
    private float[]? message;

    public Stepper(TrainingJob job, FeatureStatistics statistics)
    {
        (backend, ranks, settings) = (job.Backend, job.Ranks, job.Settings);
        optimiser = OptimiserFor(job);
        (string Name, int Length)[] arrays = StateArrays(job);

        // The optimiser's state is allocated first, so that the learner chooses its memory mode by what is really left.
        stateBuffer = backend.Allocate(Math.Max(1, arrays.Sum(array => (long)array.Length)));
        try
        {
            learner = new Learner(job.Objectives, statistics, backend, job.Options.Memory, job.Options.Precision);
        }
        catch
        {
            stateBuffer.Dispose();
            throw;
        }
        long offset = 0;
        foreach ((string name, int length) in arrays)
        {
            state[name] = new Tensor(stateBuffer, offset, 1, 1, length);
            offset += length;
        }
        state[Weights] = learner.Parameters;
        terms = learner.Scalars.Channels - 1;
    }

    public MemoryMode Memory => learner.Memory;

    /// <summary>Whether memory-save mode was chosen because normal mode does not fit.</summary>
    public bool IsShortOfMemory => learner.Shortage is not null;

    private Tensor Losses => learner.Scalars with { Channels = terms };

    private Tensor SquaredNorm => learner.Scalars with { Offset = learner.Scalars.Offset + terms, Channels = 1 };

    /// <summary>The device memory that a job needs in a mode, but for the back end's scratch space.</summary>
    public static long BytesNeeded(TrainingJob job, MemoryMode memory)
    {
        const int weightsAndGradients = 2;
        Graph graph = job.Network.Graph;
        long flat = (long)weightsAndGradients * graph.ParameterLength + StateArrays(job).Sum(a => (long)a.Length);
        long constants = job.Objectives.Sum(objective => (long)objective.Graph.ConstantLength);
        return (flat + constants + job.Objectives.Max(objective => objective.Plan(memory).ArenaLength)) * sizeof(float);
    }

    /// <summary>
    /// Uploads saved state. Only the weights must be given: the average then starts from them, and the optimiser from
    /// zero.
    /// </summary>
    public void Load(IReadOnlyDictionary<string, float[]> saved)
    {
        foreach ((string name, Tensor tensor) in state)
        {
            if (saved.TryGetValue(name, out float[]? values) || name == Average)
                backend.Upload(values ?? saved[Weights], tensor);
            else
                backend.Fill(tensor, 0);
        }
    }

    public Dictionary<string, float[]> Save() => state.ToDictionary(pair => pair.Key, pair => Download(pair.Value));

    /// <summary>The weights that are validated and put in the model: the average, if there is one.</summary>
    public float[] ModelWeights() => Download(state.GetValueOrDefault(Average, learner.Parameters));

    /// <summary>Queues the forward and backward passes. The host is free until <see cref="Measure"/>.</summary>
    public void Begin(Batch batch) => learner.ForwardBackward(batch);

    /// <summary>Waits for the step's gradients, averaged over the ranks.</summary>
    public StepResult Measure(bool askToStop)
    {
        bool stop = ranks.Count > 1 ? AverageOverRanks(askToStop) : askToStop;
        backend.Run(new SumOfSquares(learner.Gradients, SquaredNorm));
        float[] scalars = Download(learner.Scalars);
        return new StepResult(scalars[..terms], MathF.Sqrt(scalars[terms]), stop);
    }

    /// <summary>Changes the weights by the gradients just measured. Updates count from 1.</summary>
    public void Update(double learningRate, long update)
    {
        float clipNorm = settings.ClipNorm > 0 ? (float)settings.ClipNorm : float.PositiveInfinity;
        var step = new Update(learner.Parameters, learner.Gradients, SquaredNorm, clipNorm, (float)learningRate);
        optimiser.Step(backend, step, state, update);
        if (state.TryGetValue(Average, out Tensor average))
            WeightAverage.Step(backend, learner.Parameters, average, settings.Averaging, update);
    }

    /// <summary>Each term of the loss with <see cref="ModelWeights"/>, as a mean over all ranks' batches.</summary>
    public float[] Score(IEnumerable<Batch> batches)
    {
        float[] trained = Download(learner.Parameters), sums = new float[terms];
        if (state.TryGetValue(Average, out Tensor average))
            backend.Run(new Copy(average, learner.Parameters));
        int count = 0;
        foreach (Batch batch in batches)
        {
            learner.Forward(batch);
            TensorPrimitives.Add(sums, Download(Losses), sums);
            count += ranks.Count;
        }
        backend.Upload(trained, learner.Parameters);
        ranks.Sum(sums);
        TensorPrimitives.Divide(sums, count, sums);
        return sums;
    }

    public void Dispose()
    {
        learner.Dispose();
        stateBuffer.Dispose();
    }

    private static IOptimiser OptimiserFor(TrainingJob job)
    {
        var adam = new AdamOptimiser((float)job.Settings.Beta1, (float)job.Settings.Beta2);
        return job.Settings.Optimiser switch
        {
            OptimiserKind.Sgd => new SgdOptimiser(),
            OptimiserKind.Muon => new MuonOptimiser(job.Network.Graph, adam, (float)job.Settings.WeightDecay),
            OptimiserKind.Soap => new SoapOptimiser(job.Network.Graph, adam, (float)job.Settings.WeightDecay),
            _ => adam,
        };
    }

    private static (string Name, int Length)[] StateArrays(TrainingJob job)
    {
        IOptimiser optimiser = OptimiserFor(job);
        string[] names = [.. optimiser.StateNames, .. job.Settings.Averaging > 0 ? [Average] : Array.Empty<string>()];
        return [.. names.Select(name => (name, optimiser.LengthOf(name) ?? job.Network.Graph.ParameterLength))];
    }

    /// <summary>
    /// Averages gradients and losses over the ranks in one all-reduce. A value that is not finite on one rank is then
    /// not finite on any.
    /// </summary>
    private bool AverageOverRanks(bool askToStop)
    {
        int length = (int)learner.Gradients.Length;
        message ??= new float[length + terms + 1]; // gradients, losses, wish to stop
        Span<float> gradients = message.AsSpan(0, length), losses = message.AsSpan(length, terms);
        backend.Download(learner.Gradients, gradients);
        backend.Download(Losses, losses);
        message[^1] = askToStop ? 1 : 0;
        ranks.Sum(message);
        TensorPrimitives.Multiply(message, 1f / ranks.Count, message);
        backend.Upload(gradients, learner.Gradients);
        backend.Upload(losses, Losses);
        return message[^1] > 0;
    }

    private float[] Download(Tensor tensor)
    {
        float[] values = new float[tensor.Length];
        backend.Download(tensor, values);
        return values;
    }
}
