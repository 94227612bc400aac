using System.Numerics;

namespace Nsf.Signal;

internal enum MelWindow { PeriodicHann, UnitEnergyBlackman }

internal enum MelScale
{
    /// <summary>librosa's default: Slaney's scale, and triangles of unit area.</summary>
    Slaney,

    /// <summary>torchaudio's default: HTK's scale, and triangles of unit height.</summary>
    Htk,
    Nii,
}

/// <summary>Where a mel convention centres its frames, and how many frames N samples give.</summary>
internal enum MelFraming
{
    /// <summary>On multiples of the hop up to N: 1 + floor(N / hop) frames.</summary>
    Centred,

    /// <summary>On multiples of the hop below N: ceil(N / hop) frames.</summary>
    CentredWithin,

    /// <summary>In the middle of each whole hop: floor(N / hop) frames.</summary>
    MidHop,
}

/// <summary>A log-mel definition. <see cref="MelPresets"/> has the ones in common use.</summary>
internal sealed record MelSettings(
    int SampleRate, int Hop, int DftSize, int WindowLength, int Bands, double LowestHz, double HighestHz)
{
    public MelWindow Window { get; init; } = MelWindow.PeriodicHann;
    public MelFraming Framing { get; init; } = MelFraming.Centred;
    public Padding Padding { get; init; } = Padding.Reflected;
    public MelScale Bank { get; init; } = MelScale.Slaney;

    /// <summary>The value of a full-scale sample: 1, or 32768 where the extractor takes 16-bit values.</summary>
    public double SampleScale { get; init; } = 1;

    /// <summary>A bin of power P has the magnitude max(sqrt(P + PowerOffset), MagnitudeFloor).</summary>
    public double PowerOffset { get; init; }

    /// <inheritdoc cref="PowerOffset"/>
    public double MagnitudeFloor { get; init; }

    /// <summary>The least value of a band before the logarithm.</summary>
    public double BandFloor { get; init; } = 1e-5;

    public double LogBase { get; init; } = Math.E;

    public int Bins => DftSize / 2 + 1;

    /// <summary>Why these values cannot work together, or null where they can.</summary>
    public string? FindConflict()
    {
        if (SampleRate < 1 || Hop < 1 || Bands < 1)
            return "the sample rate, the hop and the number of bands must be positive";
        if (DftSize < RealFft.SmallestSize || !BitOperations.IsPow2(DftSize))
            return $"the DFT size, {DftSize}, must be a power of two from {RealFft.SmallestSize}";
        if (WindowLength < RealFft.SmallestSize || WindowLength > DftSize)
            return $"the window length, {WindowLength}, must be from {RealFft.SmallestSize} to the DFT size, {DftSize}";
        if (!(LowestHz >= 0 && LowestHz < HighestHz && HighestHz <= SampleRate / 2.0))
            return $"the bands must rise from 0 Hz or more to at most half the sample rate of {SampleRate} Hz";
        return null;
    }
}
