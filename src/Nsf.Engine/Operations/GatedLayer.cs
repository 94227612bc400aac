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
/// <param name="Weights">The three products.</param>
/// <param name="Output">[batch, time, channels]</param>
/// <param name="SkipSum">[batch, time, skip channels]</param>
internal readonly record struct GatedLayer(
    Tensor Input, Tensor Condition, GatedWeights Weights, Tensor Output, Tensor SkipSum) : IOperation
{
    public int Dilation { get; init; } = 1;

    public float SkipScale { get; init; } = 1;

    public bool StartsSum { get; init; }

    public History? History { get; init; }

    /// <summary>Receives what the backward pass needs. Absent in generation.</summary>
    public GatedActivations? Kept { get; init; }
}

/// <param name="Dilated">[taps, channels, 2G]</param>
/// <param name="Residual">[1, G, channels]</param>
/// <param name="Skip">[1, channels, skip channels]</param>
internal readonly record struct GatedWeights(Weights Dilated, Weights Residual, Weights Skip);

/// <summary>The u, g, p and r of a <see cref="GatedLayer"/>, each <c>[batch, time, _]</c>.</summary>
internal readonly record struct GatedActivations(Tensor Dilated, Tensor Gated, Tensor Residual, Tensor Skip);

/// <summary>
/// From the gradient of a <see cref="GatedLayer"/>'s g to those of its u and its condition. The rest of that layer's
/// backward pass is three of <see cref="ConvolveBackward"/>.
/// </summary>
/// <param name="Dilated">u, [batch, time, 2G]</param>
/// <param name="Condition">[batch, time / hop, 2G]</param>
/// <param name="GatedGradient">[batch, time, G]</param>
/// <param name="DilatedGradient">Set.</param>
/// <param name="ConditionGradient">Added to.</param>
internal readonly record struct GateBackward(
    Tensor Dilated, Tensor Condition, Tensor GatedGradient, Tensor DilatedGradient, Tensor ConditionGradient)
    : IOperation;
