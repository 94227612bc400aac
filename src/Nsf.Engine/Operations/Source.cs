namespace Nsf.Engine;

/// <summary>
/// The running phase sum of equation 1, in 48-bit fixed point so that it never drifts.
/// </summary>
/// <remarks>
/// A frame is voiced if its first pitch is above zero. With <c>step(f) = floor(f / SampleRate * 2^48 + 0.5)</c> in
/// double precision and <c>slope = (step(second) - step(first)) / Hop</c> as integers, truncated towards zero, sample i
/// of a voiced frame has the phase <c>start + (i + 1) * step(first) + slope * i * (i + 1) / 2</c> modulo 2^48, which is
/// one cycle. In an unvoiced frame the phase stands still.
/// </remarks>
/// <param name="Pitch">[batch, frames, 2]: Hz at the start and at the end of each frame, below the sample rate.</param>
/// <param name="Starts">[batch, frames, 2]: the phase before each frame, as its high and its low 24 bits.</param>
/// <param name="Hop">Samples in a frame.</param>
/// <param name="SampleRate">Hz.</param>
internal readonly record struct PhaseTrack(Tensor Pitch, Tensor Starts, int Hop, int SampleRate);

/// <summary>
/// Computes equation 1's cumulative phase at the start of each frame, into <see cref="PhaseTrack.Starts"/>. Each start
/// is the phase of the last sample of the frame before.
/// </summary>
internal readonly record struct ScanPhase(PhaseTrack Track) : IOperation
{
    /// <summary>Whether an unvoiced frame resets the phase to zero.</summary>
    public bool Restart { get; init; }

    /// <summary>
    /// [batch, 1, 2]: the phase carried between chunks. It is read as the first frame's start, and then set to the
    /// phase after the last frame. If it is absent, the phase starts at 0.
    /// </summary>
    public Tensor? Carry { get; init; }
}

/// <summary>
/// The phase that maximises the correlation of the fundamental with natural speech o (section 2.1.2):
/// <c>atan2(sum of o cos(theta), sum of o sin(theta))</c> over the voiced samples, or 0 if there are none.
/// </summary>
/// <param name="Track">Gives theta.</param>
/// <param name="Natural">[batch, time, 1]</param>
/// <param name="InitialPhase">[batch, 1, any]: channel 0 is set, in cycles, and the others are left.</param>
internal readonly record struct BestPhase(PhaseTrack Track, Tensor Natural, Tensor InitialPhase) : IOperation;

/// <summary>
/// Equation 1 for the fundamental and its harmonics. Channel h of a voiced sample is
/// <c>Amplitude * sin(2 pi ((h + 1) * phase + InitialPhase[h])) + VoicedNoise * noise</c>, where the product with h + 1
/// is taken in fixed point. An unvoiced sample is <c>UnvoicedNoise * noise</c>.
/// </summary>
/// <param name="Track">Gives the phase.</param>
/// <param name="InitialPhase">[batch, 1, sines], in cycles.</param>
/// <param name="Noise">[batch, time, sines]</param>
/// <param name="Levels">The sine's amplitude (the paper's alpha), and the voiced and unvoiced noise levels.</param>
/// <param name="Output">[batch, time, sines]</param>
internal readonly record struct Sines(
    PhaseTrack Track, Tensor InitialPhase, Tensor Noise, SourceAmplitudes Levels, Tensor Output) : IOperation;

internal readonly record struct SourceAmplitudes(float Amplitude, float VoicedNoise, float UnvoicedNoise);

/// <summary>
/// The sum of every harmonic below the Nyquist frequency, and none above, at equal amplitudes: a band-limited pulse
/// train whose power is close to <c>Amplitude^2</c> at any pitch. Unvoiced samples are 0.
/// </summary>
/// <remarks>
/// At sample i of a frame, <c>f = first + (second - first) * i / Hop</c> and <c>m = max(SampleRate / (2 f) - 1, 0)</c>.
/// With n the whole part of m, the output is <c>Amplitude * sqrt(4 f / SampleRate)</c> times the sum of
/// <c>cos(2 pi h phase)</c> for h = 1 to n, plus <c>(m - n) cos(2 pi (n + 1) phase)</c>: the last harmonic fades in.
/// The pitches of a voiced frame are at least 1 Hz.
/// </remarks>
/// <param name="Track">Gives the phase.</param>
/// <param name="Amplitude">The root mean square.</param>
/// <param name="Output">[batch, time, 1]</param>
internal readonly record struct Pulses(PhaseTrack Track, float Amplitude, Tensor Output) : IOperation
{
    /// <summary>[batch, 1, 1]: cycles, from -1 to 1, that are added to the phase.</summary>
    public Tensor? InitialPhase { get; init; }
}
