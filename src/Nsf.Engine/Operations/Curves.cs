namespace Nsf.Engine;

// These operations take a row as a curve over its channels, such as a frame's levels over its bands. They serve to
// prepare a network's inputs, and have no gradients.

/// <summary>
/// Reads each curve between its channels: <c>output[k] = lerp(curve[i], curve[i + 1], p - i)</c>, where p is
/// <c>Places[k]</c> clamped to the curve's channels, and i its whole part. A tensor of one row serves every row.
/// </summary>
internal readonly record struct Interpolate(Tensor Curves, Tensor Places, Tensor Output) : IOperation;

/// <summary>
/// The spectral envelope: each band's output is the level of the mean power in an interval round its centre. A band's
/// power is <c>exp(2 level)</c>, and it counts by the length of its part of the interval.
/// </summary>
/// <param name="Levels">[batch, frames, bands]</param>
/// <param name="Widths">[batch, frames, 1]: the interval's width, above 0.</param>
/// <param name="Grid">One row: each band's centre, then the bands' edges, which rise and are one more.</param>
/// <param name="Output">Shaped as the levels.</param>
internal readonly record struct Envelope(Tensor Levels, Tensor Widths, Tensor Grid, Tensor Output) : IOperation;

/// <summary>Describes the peak of each row of logits.</summary>
/// <param name="Logits">[batch, time, classes]</param>
/// <param name="Output">
/// [batch, time, 3]: the mean class under the softmax of those within <see cref="Radius"/> of the first largest logit;
/// that logit; and the logarithm of the sum of all their exponentials.
/// </param>
internal readonly record struct Peak(Tensor Logits, Tensor Output) : IOperation
{
    public const int Radius = 3;
}
