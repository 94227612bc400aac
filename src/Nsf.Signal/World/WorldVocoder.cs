namespace Nsf.Signal;

/// <summary>WORLD's features of an utterance. Frame b is at sample b * hop.</summary>
/// <param name="F0">[frames], in Hz, 0 where unvoiced.</param>
/// <param name="Mgc">[frames, coefficients], the mel-cepstrum of the envelope.</param>
/// <param name="Bap">[frames, bands], the aperiodicity in dB, 0 where unvoiced.</param>
internal sealed record WorldFeatures(float[] F0, float[] Mgc, float[] Bap);

/// <summary>
/// The vocoder of M. Morise, F. Yokomori and K. Ozawa, "WORLD", IEICE Transactions E99-D, 2016: the paper's WOR
/// baseline, with our own F0 tracker.
/// </summary>
internal sealed record WorldVocoder(int SampleRate, int Hop, int Coefficients = 60)
{
    public double Alpha { get; init; } = MelCepstrum.AlphaFor(SampleRate);

    public int Bands => D4C.Bands(SampleRate);

    /// <summary>Analyses audio of any rate, after resampling it to the vocoder's.</summary>
    public WorldFeatures Analyse(Waveform waveform)
    {
        waveform = Resampler.Resample(waveform, SampleRate);
        float[] f0 = PitchTracker.Track(waveform, MelCepstrum.Grid(waveform.Samples.Length, Hop));
        float[] mgc = MelCepstrum.Extract(waveform, f0, Hop, Coefficients, Alpha);
        return new WorldFeatures(f0, mgc, Aperiodicity(waveform, f0));
    }

    /// <summary>
    /// The band aperiodicity, [frames, bands] in dB, of audio at the vocoder's rate. Each F0 gives a frame.
    /// </summary>
    public float[] Aperiodicity(Waveform waveform, float[] f0)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(waveform.SampleRate, SampleRate);
        float[] bap = new float[f0.Length * Bands];
        var d4c = new D4C(waveform);
        for (int frame = 0; frame < f0.Length; frame++)
        {
            if (f0[frame] > 0)
                d4c.Measure(frame * Hop, f0[frame], bap.AsSpan(frame * Bands, Bands));
        }
        return bap;
    }

    /// <summary>Synthesises a hop of samples for each frame. The seed chooses the noise.</summary>
    public Waveform Synthesize(float[] f0, float[] mgc, float[] bap, ulong seed)
    {
        using var output = new SampleStore(SampleRate, checked(f0.Length * Hop), mayUseDisk: false);
        Synthesize(new WorldFeatures(f0, mgc, bap), seed, output, CancellationToken.None);
        return output.ToWaveform();
    }

    /// <summary>Synthesises the same samples a block at a time, and appends them to a store.</summary>
    public void Synthesize(WorldFeatures features, ulong seed, SampleStore output, CancellationToken cancellation)
    {
        long frames = features.F0.Length;
        if (features.Mgc.Length != frames * Coefficients || features.Bap.Length != frames * Bands)
            throw new ArgumentException($"Each F0 needs {Coefficients} mel-cepstra and {Bands} aperiodicity bands.");

        // A pulse's response lies within a DFT's length of it, so a block is whole once a pulse is that far past it.
        int reach = CheapTrick.DftSize(SampleRate), block = 8 * reach, start = 0;
        float[] pending = new float[block + 2 * reach];
        var shaper = new PulseShaper(this, features, new Random((int)(seed ^ seed >> 32)));
        foreach (Pulse pulse in PulseTrain.Place(features.F0, Hop, SampleRate))
        {
            if (pulse.Time >= start + block + reach)
            {
                cancellation.ThrowIfCancellationRequested();
                output.Append(pending.AsSpan(0, block));
                pending.AsSpan(block).CopyTo(pending);
                pending.AsSpan(2 * reach).Clear();
                start += block;
            }
            shaper.Add(pulse, pending, start);
        }
        output.Append(pending.AsSpan(0, (int)(frames * Hop - start)));
    }
}
