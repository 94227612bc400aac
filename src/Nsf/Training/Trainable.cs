using Nsf.Engine;
using Nsf.Models;
using Nsf.Recipes;
using TensorPrimitives = System.Numerics.Tensors.TensorPrimitives;

namespace Nsf.Training;

/// <summary>Flat arrays by name: a <see cref="Trainable"/>'s weights and its optimiser's state, on the host.</summary>
internal sealed class SavedArrays : Dictionary<string, float[]>;

/// <summary>
/// Something that a run trains, on the device: a graph's weights, its optimiser, and any average of them.
/// </summary>
internal sealed class Trainable
{
    /// <summary>The names of a run's trainables.</summary>
    public const string Generator = "generator", Discriminators = "discriminators";

    /// <summary>The names of the arrays that are not the optimiser's.</summary>
    public const string Weights = "weights", Average = "average";

    private readonly IBackend backend;
    private readonly TrainingSettings settings;
    private readonly TrainedTensors tensors;
    private readonly IOptimiser optimiser;
    private readonly Dictionary<string, Tensor> state;
    private float[]? message;

    public Trainable(Graph graph, TrainingSettings settings, TrainedTensors tensors, OwnedBuffers memory)
    {
        (backend, this.settings, this.tensors) = (memory.Backend, settings, tensors);
        optimiser = OptimiserFor(graph, settings);
        state = StateLengths(graph, settings).ToDictionary(array => array.Name, a => memory.Allocate(1, 1, a.Length));
        state[Weights] = tensors.Parameters;
    }

    /// <summary>The weights that are validated and put in the model: the average, if there is one.</summary>
    public Tensor ModelWeights => state.GetValueOrDefault(Average, tensors.Parameters);

    /// <summary>The graph of each thing that a recipe trains, by name, and how it is optimised.</summary>
    public static Dictionary<string, (Graph Graph, TrainingSettings Settings)> AllOf(
        RecipeSettings recipe, Graph generator)
    {
        var all = new Dictionary<string, (Graph, TrainingSettings)> { [Generator] = (generator, recipe.Training) };
        if (recipe.Adversarial is { } adversarial)
        {
            all[Discriminators] = (DiscriminatorGraph.Layout(adversarial), recipe.Training with
            {
                Optimiser = OptimiserKind.Adam,
                LearningRate = adversarial.LearningRate,
                Beta1 = adversarial.Beta1,
                Beta2 = adversarial.Beta2,
                ClipNorm = 0,
                Averaging = 0,
            });
        }
        return all;
    }

    /// <summary>The floats of the weights, their gradients and the optimiser's state.</summary>
    public static long FloatsNeeded(Graph graph, TrainingSettings settings) =>
        2L * graph.ParameterLength + StateLengths(graph, settings).Sum(array => (long)array.Length);

    /// <summary>
    /// Uploads saved state. Only the weights must be given: the average then starts from them, and the optimiser from
    /// zero.
    /// </summary>
    public void Load(SavedArrays saved)
    {
        foreach ((string name, Tensor tensor) in state)
        {
            if (saved.TryGetValue(name, out float[]? values) || name == Average)
                backend.Upload(values ?? saved[Weights], tensor);
            else
                backend.Fill(tensor, 0);
        }
    }

    public SavedArrays Save()
    {
        SavedArrays saved = [];
        foreach ((string name, Tensor tensor) in state)
            saved[name] = backend.Download(tensor);
        return saved;
    }

    /// <summary>
    /// Averages the gradients, the losses and some more numbers over the ranks in one all-reduce, and then measures the
    /// gradients. A value that is not finite on one rank is then not finite on any.
    /// </summary>
    public void Reduce(Ranks ranks, Span<float> more)
    {
        if (ranks.Count > 1)
        {
            (int length, int terms) = (tensors.Gradients.Channels, tensors.Losses.Channels);
            message ??= new float[length + terms + more.Length];
            Span<float> gradients = message.AsSpan(0, length), losses = message.AsSpan(length, terms);
            backend.Download(tensors.Gradients, gradients);
            backend.Download(tensors.Losses, losses);
            more.CopyTo(message.AsSpan(length + terms));
            ranks.Sum(message);
            TensorPrimitives.Multiply(message, 1f / ranks.Count, message);
            backend.Upload(gradients, tensors.Gradients);
            backend.Upload(losses, tensors.Losses);
            message.AsSpan(length + terms).CopyTo(more);
        }
        backend.Run(new SumOfSquares(tensors.Gradients, tensors.SquaredNorm));
    }

    /// <summary>Waits for the losses and the norm that <see cref="Reduce"/> left.</summary>
    public Measured Read()
    {
        float[] scalars = backend.Download(tensors.Scalars);
        return new Measured(scalars[..^1], MathF.Sqrt(scalars[^1]));
    }

    /// <summary>Changes the weights by the reduced gradients, if those are finite.</summary>
    /// <param name="step">Decides the learning rate.</param>
    /// <param name="update">The number of this change, from 1.</param>
    public void Update(long step, long update)
    {
        float clipNorm = settings.ClipNorm > 0 ? (float)settings.ClipNorm : float.PositiveInfinity;
        float rate = (float)Schedule.LearningRate(settings, step);
        var change = new Update(tensors.Parameters, tensors.Gradients, tensors.SquaredNorm, clipNorm, rate);
        optimiser.Step(backend, change, state, update);
        if (state.TryGetValue(Average, out Tensor average))
            WeightAverage.Step(backend, tensors.Parameters, average, settings.Averaging, update);
    }

    private static IOptimiser OptimiserFor(Graph graph, TrainingSettings settings)
    {
        var adam = new AdamOptimiser((float)settings.Beta1, (float)settings.Beta2);
        return settings.Optimiser switch
        {
            OptimiserKind.Sgd => new SgdOptimiser(),
            OptimiserKind.Muon => new MuonOptimiser(graph, adam, (float)settings.WeightDecay),
            OptimiserKind.Soap => new SoapOptimiser(graph, adam, (float)settings.WeightDecay),
            _ => adam,
        };
    }

    private static IEnumerable<(string Name, int Length)> StateLengths(Graph graph, TrainingSettings settings)
    {
        IOptimiser optimiser = OptimiserFor(graph, settings);
        string[] names = [.. optimiser.StateNames, .. settings.Averaging > 0 ? [Average] : Array.Empty<string>()];
        return names.Select(name => (name, optimiser.LengthOf(name) ?? graph.ParameterLength));
    }
}
