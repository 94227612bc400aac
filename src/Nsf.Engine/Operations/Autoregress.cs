namespace Nsf.Engine;

/// <summary>The dense layers of a WaveNet, each with a bias.</summary>
/// <param name="Expand">
/// The tanh layer from the previous sample's code (see <see cref="OutputDistribution"/>) to the first gated layer's
/// input.
/// </param>
/// <param name="Hidden">The tanh layer that reads the sum of the skip outputs.</param>
/// <param name="Head">
/// The linear layer from the hidden layer's output to the parameters of the sample's distribution.
/// </param>
internal readonly record struct WavenetWeights(Weights Expand, Weights Hidden, Weights Head);

/// <summary>
/// Generates a chunk of a WaveNet's samples, each from the one before. A sample's code goes through the expansion, the
/// chain of gated layers and the two last layers, which give the distribution that the next sample is drawn from.
/// </summary>
/// <remarks>
/// A mu-law draw is the first class whose cumulative probability exceeds <c>(noise + 1) / 2</c>. A Gaussian one is
/// <c>mean + deviation * noise</c>, held within -1 and 1.
/// </remarks>
/// <param name="Weights">The dense layers.</param>
/// <param name="Layers">
/// The gated layers. Each writes its input into its ring buffer, which has one row more than the layer reads back.
/// </param>
/// <param name="Kind">What the head's outputs mean.</param>
/// <param name="Code">
/// One float: on entry the code of the sample before the chunk, and on return that of the chunk's last sample.
/// </param>
/// <param name="Samples">[1, time, 1]: receives the generated samples.</param>
internal readonly record struct Autoregress(
    WavenetWeights Weights, StackedLayer[] Layers, OutputDistribution Kind, Tensor Code, Tensor Samples) : IOperation
{
    /// <summary>[1, time, 1]: uniform draws for a mu-law distribution, and Gaussian ones for a Gaussian.</summary>
    public required Tensor Noise { get; init; }

    /// <summary>
    /// [1, time / hop, 1]: in a frame where this is above zero, the likeliest sample replaces a random draw. That is
    /// the mean of a Gaussian, or the first of the most probable classes.
    /// </summary>
    public required Tensor OneBest { get; init; }

    /// <summary>As <see cref="Prediction.MeanScale"/>.</summary>
    public float MeanScale { get; init; } = 1;

    /// <summary>The index in the whole sequence of the chunk's first sample.</summary>
    public long Position { get; init; }

    /// <summary>Where a layer's input goes at sample t of the chunk.</summary>
    public Tensor InputOf(int layer, int t)
    {
        Tensor ring = Layers[layer].Ring.GetValueOrDefault();
        return ring.Slice((int)((Position + t) % ring.Time), 1);
    }

    /// <summary>
    /// The operation that runs one layer on sample t. Only the last layer writes <paramref name="lastOutput"/>.
    /// </summary>
    public GatedLayer Layer(int index, int t, Tensor lastOutput, Tensor skipSum)
    {
        Tensor output = index + 1 < Layers.Length ? InputOf(index + 1, t) : lastOutput;
        GatedLayer layer = Layers[index].On(InputOf(index, t), output, skipSum, Position + t);
        Tensor condition = layer.Condition.Slice(t / (Samples.Time / layer.Condition.Time), 1);
        return layer with { Condition = condition, StartsSum = index == 0 };
    }
}
