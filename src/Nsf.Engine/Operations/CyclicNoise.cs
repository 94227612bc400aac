namespace Nsf.Engine;

/// <summary>
/// One pulse to a pitch period, for the cyclic-noise source. A voiced sample has a pulse if the sample before it is
/// unvoiced, or if it is a peak of <c>cos(2 pi phase)</c>: both its neighbours are voiced, and its phase is nearer to a
/// whole cycle than the previous sample's and no further than the next one's. Samples outside the track are unvoiced.
/// </summary>
/// <remarks>
/// The output is <c>cos(2 pi phase)</c> at a pulse, <c>NoiseLevel * noise</c> at any other voiced sample, and 0 at an
/// unvoiced one.
/// </remarks>
/// <param name="Track">Gives the phase.</param>
/// <param name="Noise">[batch, time, 1]</param>
/// <param name="NoiseLevel">Multiplies the noise.</param>
/// <param name="Output">[batch, time, 1]</param>
internal readonly record struct PeakPulses(PhaseTrack Track, Tensor Noise, float NoiseLevel, Tensor Output)
    : IOperation
{
    /// <summary>
    /// The frames of the track before the first of the noise and the output. It may have more after them.
    /// </summary>
    public int FirstFrame { get; init; }
}

/// <summary>
/// The decaying burst of noise that the cyclic-noise source puts at every pulse. With P the period in samples of the
/// mean F0 of a sequence's voiced frames, <c>output[k] = Amplitude * noise[k] * exp(-k / (Decay * P))</c> for
/// <c>k &lt; floor(Periods * P)</c>, and 0 from there on. With no voiced frame it is all 0.
/// </summary>
/// <param name="Pitch">[batch, frames, 2], as in a <see cref="PhaseTrack"/>. Only the first channel is read.</param>
/// <param name="Noise">[batch, 1, length]</param>
/// <param name="Shape">The envelope.</param>
/// <param name="Output">[batch, 1, length]</param>
internal readonly record struct NoiseBurst(Tensor Pitch, Tensor Noise, BurstShape Shape, Tensor Output) : IOperation
{
    /// <summary>The burst's length in pitch periods, as in the authors' code.</summary>
    public const double Periods = 4.6;
}

/// <param name="Amplitude">The envelope's first value.</param>
/// <param name="Decay">The number of pitch periods in which the envelope falls by a factor of e.</param>
/// <param name="SampleRate">Hz.</param>
internal readonly record struct BurstShape(float Amplitude, float Decay, int SampleRate);
