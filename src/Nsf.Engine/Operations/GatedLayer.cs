namespace Nsf.Engine;

/// <summary>
/// One whole layer of the paper's filter (section 2.1.3), with G gate channels:
/// <code>
/// u[t] = tanh(causal convolution of input)      2G channels
/// v[t] = u[t] + Condition[t / hop]
/// g[t] = tanh(v[t][0:G]) * sigmoid(v[t][G:2G])
/// p[t] = tanh(Residual(g[t]));   output[t] = input[t] + p[t]
/// r[t] = tanh(Skip(output[t]));  SkipSum[t] = (SkipSum[t], or 0 if StartsSum) + SkipScale * r[t]
/// </code>
/// All three sets of weights have a bias.
/// </summary>
/// <param name="Input">[batch, time, channels]</param>
/// <param name="Condition">[batch, time / hop, 2G]</param>
/// <param name="Weights">The weights of the dilated convolution, and of the residual and skip projections.</param>
/// <param name="Output">[batch, time, channels]</param>
/// <param name="SkipSum">[batch, time, skip channels]</param>
internal readonly record struct GatedLayer(
    Tensor Input, Tensor Condition, GatedWeights Weights, Tensor Output, Tensor SkipSum) : IOperation
{
    public int Dilation { get; init; } = 1;

    public float SkipScale { get; init; } = 1;

    public bool StartsSum { get; init; }

    public History? History { get; init; }

    /// <summary>The sequence is cut into chunks only at multiples of this many rows.</summary>
    public int ChunkAlignment { get; init; } = 1;

    public Precision Precision { get; init; }

    /// <summary>Receives what the backward pass needs. Absent in generation.</summary>
    public GatedActivations? Kept { get; init; }

    /// <summary>The dilated convolution, without its tanh and with no place for its output.</summary>
    public Convolve Dilated => new(Input, Weights.Dilated, Output: default)
    {
        Dilation = Dilation,
        FirstTap = -(Weights.Dilated.Taps - 1) * Dilation,
        History = History,
        Precision = Precision,

        // A tiled convolution reads later rows of its tile, so no tile may be cut by the end of a chunk.
        IsTiled = History is null || ChunkAlignment % (Convolve.TileRows * Dilation) == 0,
    };
}

/// <param name="Dilated">[taps, channels, 2G]</param>
/// <param name="Residual">[1, G, channels]</param>
/// <param name="Skip">[1, channels, skip channels]</param>
internal readonly record struct GatedWeights(Weights Dilated, Weights Residual, Weights Skip);

/// <summary>
/// The u, g, p and r of a <see cref="GatedLayer"/>, each <c>[batch, time, _]</c>. A back end always writes u, and the
/// others only if its own backward pass reads them.
/// </summary>
internal readonly record struct GatedActivations(Tensor Dilated, Tensor Gated, Tensor Residual, Tensor Skip);

/// <summary>
/// A gradient tensor that an operation overwrites, or adds to if an earlier operation has written it.
/// </summary>
internal readonly record struct Accumulator(Tensor Tensor, bool IsWritten)
{
    /// <summary>The gradient accumulated so far, or null if nothing has been written, which means zeros.</summary>
    public Tensor? Before => IsWritten ? Tensor : null;
}

/// <summary>The gradients of a <see cref="GatedLayer"/> that had no history, and kept its activations.</summary>
/// <param name="Forward">The layer's forward operation.</param>
/// <param name="SumGradient">The gradient of the skip sum.</param>
/// <param name="OutputGradient">
/// The output's gradient from later layers. The skip path's gradient is added to it.
/// </param>
/// <param name="ConditionGradient">Shaped as the condition.</param>
/// <param name="InputGradient">Shaped as the input.</param>
/// <param name="WeightGradients">The weights' gradients are added to these.</param>
/// <param name="Scratch">Working space, undefined afterwards.</param>
internal readonly record struct GatedLayerBackward(
    GatedLayer Forward,
    Tensor SumGradient,
    Accumulator OutputGradient,
    Accumulator ConditionGradient,
    Tensor InputGradient,
    GatedWeights WeightGradients,
    GatedScratch Scratch) : IOperation
{
    // A back end with no fused kernel runs these four steps in order. It must first clear a condition gradient that
    // nothing has written yet, because the gate step adds to it.

    public ConvolveBackward SkipStep => Step(Forward.Output, Forward.Weights.Skip, SumGradient, Kept.Skip) with
    {
        Scale = Forward.SkipScale,
        WeightGradient = WeightGradients.Skip,
        InputGradient = OutputGradient.Tensor,
        Addend = OutputGradient.Before,
    };

    public ConvolveBackward ResidualStep =>
        Step(Kept.Gated, Forward.Weights.Residual, OutputGradient.Tensor, Kept.Residual) with
        {
            WeightGradient = WeightGradients.Residual,
            InputGradient = Scratch.GatedGradient,
        };

    public GateBackward GateStep =>
        new(Kept.Dilated, Forward.Condition, Scratch.GatedGradient, Scratch.DilatedGradient, ConditionGradient.Tensor);

    public ConvolveBackward DilatedStep =>
        Step(Forward.Input, Forward.Weights.Dilated, Scratch.DilatedGradient, Kept.Dilated) with
        {
            Dilation = Forward.Dilation,
            FirstTap = Forward.Dilated.FirstTap,
            WeightGradient = WeightGradients.Dilated,
            InputGradient = InputGradient,
            Addend = OutputGradient.Tensor,
        };

    private GatedActivations Kept => Forward.Kept.GetValueOrDefault();

    private ConvolveBackward Step(Tensor input, Weights weights, Tensor gradient, Tensor activated) =>
        new(input, weights.Matrix, gradient, Scratch.Delta with { Channels = weights.Outputs })
        {
            Activated = activated,
            Precision = Forward.Precision,
        };
}

/// <summary>The working space of a <see cref="GatedLayerBackward"/>, each part <c>[batch, time, _]</c>.</summary>
/// <param name="DilatedGradient">Shaped as u.</param>
/// <param name="GatedGradient">Shaped as g.</param>
/// <param name="Delta">As wide as the widest of u, p and r.</param>
internal readonly record struct GatedScratch(Tensor DilatedGradient, Tensor GatedGradient, Tensor Delta);

/// <summary>
/// The step of a <see cref="GatedLayerBackward"/> from the gradient of g to those of u and the condition.
/// </summary>
/// <param name="Dilated">u, [batch, time, 2G]</param>
/// <param name="Condition">[batch, time / hop, 2G]</param>
/// <param name="GatedGradient">[batch, time, G]</param>
/// <param name="DilatedGradient">Receives the gradient of u.</param>
/// <param name="ConditionGradient">The condition's gradient is added to this.</param>
internal readonly record struct GateBackward(
    Tensor Dilated, Tensor Condition, Tensor GatedGradient, Tensor DilatedGradient, Tensor ConditionGradient);
