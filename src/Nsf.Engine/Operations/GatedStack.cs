namespace Nsf.Engine;

/// <summary>One <see cref="GatedLayer"/> of a stack, without the tensors that it shares with the others.</summary>
/// <param name="Weights">The layer's weights, which have the same sizes in every layer of the stack.</param>
/// <param name="Condition">[1, time / hop, 2G]</param>
/// <param name="Dilation">The dilation of the layer's convolution.</param>
/// <param name="SkipScale">Multiplies the layer's skip output.</param>
/// <param name="Ring">
/// The ring buffer of past input rows, as in a <see cref="History"/>. Absent for a layer of one tap.
/// </param>
internal readonly record struct StackedLayer(
    GatedWeights Weights, Tensor Condition, int Dilation, float SkipScale, Tensor? Ring)
{
    /// <summary>
    /// This layer as an operation of its own, on rows that begin at a position in the whole sequence.
    /// </summary>
    public GatedLayer On(Tensor input, Tensor output, Tensor skipSum, long position) =>
        new(input, Condition, Weights, output, skipSum)
        {
            Dilation = Dilation,
            SkipScale = SkipScale,
            History = Ring is { } ring ? new History(ring, position) : null,
        };
}

/// <summary>
/// Generation by a chain of gated layers, for a chunk of one sequence. Each layer's output is the next one's input,
/// and the result is the sum of their skips. Each layer's ring then receives the end of that layer's input.
/// </summary>
/// <param name="Input">[1, time, channels]</param>
/// <param name="Layers">The layers in order; at least one.</param>
/// <param name="Position">The index in the whole sequence of the chunk's first row.</param>
/// <param name="SkipSum">[1, time, skip channels]: receives the sum of the skip outputs.</param>
/// <param name="Scratch">[layers, time, channels], undefined afterwards.</param>
internal readonly record struct GatedStack(
    Tensor Input, StackedLayer[] Layers, long Position, Tensor SkipSum, Tensor Scratch) : IOperation
{
    public Precision Precision { get; init; }

    /// <inheritdoc cref="GatedLayer.ChunkAlignment"/>
    public int ChunkAlignment { get; init; } = 1;

    /// <summary>One layer as an operation of its own.</summary>
    /// <param name="index">The layer's index in the stack.</param>
    /// <param name="places">How many layers' outputs the scratch space holds at once: from 2 to all of them.</param>
    public GatedLayer Layer(int index, int places)
    {
        Tensor input = index == 0 ? Input : Place((index - 1) % places);
        GatedLayer layer = Layers[index].On(input, Place(index % places), SkipSum, Position);
        return layer with { StartsSum = index == 0, Precision = Precision, ChunkAlignment = ChunkAlignment };
    }

    private Tensor Place(int index) =>
        Input with { Buffer = Scratch.Buffer, Offset = Scratch.Offset + index * Input.Length };
}
