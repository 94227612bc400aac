namespace Nsf.Engine;

/// <summary>A graph's parameters and constants on a back end.</summary>
internal sealed class GraphWeights
{
    private readonly DeviceBuffer constants;

    /// <summary>Uploads the constants. The parameters are for the caller to upload.</summary>
    /// <param name="graph">Whose weights these are.</param>
    /// <param name="memory">Owns the buffers.</param>
    /// <param name="parameters">Those of another graph that has the same ones, if the two are to share them.</param>
    public GraphWeights(Graph graph, OwnedBuffers memory, Tensor? parameters = null)
    {
        Parameters = parameters ?? memory.Allocate(1, 1, graph.ParameterLength);
        constants = memory.Allocate(Math.Max(graph.ConstantLength, 1));
        foreach (Parameter constant in graph.Constants)
            memory.Backend.Upload(constant.Fixed, constant.In(constants));
    }

    public Tensor Parameters { get; }

    public Tensor this[Parameter parameter] => parameter.In(parameter.Fixed is null ? Parameters.Buffer : constants);

    /// <summary>Says that only uploads will change the weights. See <see cref="DeviceBuffer.IsFrozen"/>.</summary>
    public void Freeze() => Parameters.Buffer.IsFrozen = constants.IsFrozen = true;
}
