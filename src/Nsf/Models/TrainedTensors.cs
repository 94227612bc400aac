using Nsf.Engine;

namespace Nsf.Models;

/// <summary>What passes over a graph with losses share with its optimiser. Each tensor is one row.</summary>
/// <param name="Parameters">All the parameters, which their owner must fill.</param>
/// <param name="Gradients">Their gradients.</param>
/// <param name="Scalars">Each term's loss, then <see cref="SquaredNorm"/>, so that one download reads them all.</param>
internal sealed record TrainedTensors(Tensor Parameters, Tensor Gradients, Tensor Scalars)
{
    public Tensor Losses => Scalars with { Channels = Scalars.Channels - 1 };

    /// <summary>A float for the gradients' <see cref="SumOfSquares"/>.</summary>
    public Tensor SquaredNorm => Scalars with { Offset = Scalars.Offset + Losses.Channels, Channels = 1 };

    public static TrainedTensors Allocate(Graph graph, OwnedBuffers memory) => new(
        memory.Allocate(1, 1, graph.ParameterLength),
        memory.Allocate(1, 1, graph.ParameterLength),
        memory.Upload(new float[graph.Layers.OfType<LossLayer>().Count() + 1]));
}
