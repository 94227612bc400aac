using Nsf.Models;

namespace Nsf;

/// <summary>An utterance as a vocoder takes it: for each frame, spectral features and F0.</summary>
/// <remarks>It keeps the arrays that it is given, without copying them. Do not change them afterwards.</remarks>
public sealed class Features
{
    /// <summary>Wraps features from elsewhere, such as an acoustic model.</summary>
    /// <param name="kind">What <paramref name="spectral"/> holds.</param>
    /// <param name="spectral">Row-major <c>[frames, dimensions]</c>, not normalised.</param>
    /// <param name="f0">For each frame, F0 in Hz, or 0 where unvoiced. Under 10 Hz it is taken for 0.</param>
    /// <exception cref="ArgumentException">The lengths disagree, a value is not finite, or F0 is negative.</exception>
    public Features(FeatureKind kind, ReadOnlyMemory<float> spectral, ReadOnlyMemory<float> f0)
    {
        if (f0.IsEmpty || spectral.IsEmpty || spectral.Length % f0.Length != 0)
            throw new ArgumentException($"{spectral.Length} spectral values do not make {f0.Length} whole frames.");
        (Kind, Spectral, F0) = (kind, spectral, f0);
        if (FeatureChecks.FindFault(spectral.Span, f0.Span) is { } problem)
            throw new ArgumentException($"In these features, {problem}.");
        F0 = FeatureChecks.UnvoiceTooLow(f0);
    }

    /// <summary>
    /// Wraps log-mels that come without F0, as most acoustic models give them. The vocoder estimates it.
    /// </summary>
    /// <param name="logMels">Row-major <c>[frames, bands]</c>, not normalised.</param>
    /// <param name="bands">The values in a frame.</param>
    /// <exception cref="ArgumentException">The values do not make whole frames, or one is not finite.</exception>
    public Features(ReadOnlyMemory<float> logMels, int bands)
        : this(FeatureKind.Mel, logMels, bands > 0 && logMels.Length % bands == 0
            ? new float[logMels.Length / bands]
            : throw new ArgumentException($"{logMels.Length} values do not make whole frames of {bands} bands.")) =>
        HasF0 = false;

    /// <summary>What <see cref="Spectral"/> holds.</summary>
    public FeatureKind Kind { get; }

    /// <summary>Row-major <c>[FrameCount, Dimensions]</c>, not normalised.</summary>
    public ReadOnlyMemory<float> Spectral { get; }

    /// <summary>For each frame, F0 in Hz, or 0 where unvoiced. It wins over any pitch that log-mels show.</summary>
    public ReadOnlyMemory<float> F0 { get; }

    /// <summary>False for log-mels that came without F0. <see cref="F0"/> then holds zeros.</summary>
    public bool HasF0 { get; internal init; } = true;

    /// <summary>The number of frames: at least one.</summary>
    public int FrameCount => F0.Length;

    /// <summary>The spectral features in a frame.</summary>
    public int Dimensions => Spectral.Length / F0.Length;

    /// <summary>Row-major <c>[frames, bands]</c> in dB. Only WORLD needs it, and elsewhere it is empty.</summary>
    internal ReadOnlyMemory<float> Aperiodicity { get; init; }

    /// <summary>
    /// The F0 that the spectral features were made with, where that is known for certain; or else empty.
    /// </summary>
    internal ReadOnlyMemory<float> OwnF0 { get; init; }

    /// <summary>The sample rate and hop that they were extracted at, where that is known.</summary>
    internal (int SampleRate, int Hop)? Timing { get; init; }

    /// <summary>The fingerprint of the file that they were extracted from, where that is known.</summary>
    internal ulong? Recording { get; set; }

    /// <summary>
    /// Reads <c>.npz</c>, <c>.npy</c>, <c>.pt</c>, <c>.mfbsp</c> or <c>.mgc</c>, and checks it against a recipe.
    /// </summary>
    /// <param name="path">The file of spectral features.</param>
    /// <param name="recipe">That of the model which will take them: <see cref="Vocoder.Recipe"/>.</param>
    /// <param name="f0Path">
    /// A file of F0, in place of any in or beside <paramref name="path"/>. Log-mels need none.
    /// </param>
    /// <param name="onNote">Is told, in a sentence, of anything that had to be adjusted.</param>
    /// <exception cref="InvalidDataException">A file is damaged, or does not fit the recipe.</exception>
    /// <exception cref="IOException">A file cannot be found or read.</exception>
    public static Features Load(string path, Recipe recipe, string? f0Path = null, Action<string>? onNote = null)
    {
        ArgumentNullException.ThrowIfNull(path);
        ArgumentNullException.ThrowIfNull(recipe);
        using var pipes = new HeldPipes([path, f0Path], CancellationToken.None);
        return new FeatureReader(recipe.Features, onNote).Read(path, f0Path);
    }

    /// <summary>Writes a NumPy <c>.npz</c> archive with <c>mel</c> or <c>mgc</c>, and any <c>f0</c>.</summary>
    /// <exception cref="IOException">The file cannot be written.</exception>
    public void Save(string path) => FeatureArchive.Write(path, this);

    /// <summary>A run of frames, sharing this one's memory.</summary>
    public Features Slice(int start, int count)
    {
        int bands = Aperiodicity.Length / FrameCount;
        return new Features(Kind, Spectral.Slice(start * Dimensions, count * Dimensions), F0.Slice(start, count))
        {
            Aperiodicity = Aperiodicity.Slice(start * bands, count * bands),
            HasF0 = HasF0,
            OwnF0 = OwnF0.IsEmpty ? OwnF0 : OwnF0.Slice(start, count),
            Timing = Timing,
        };
    }

    /// <summary>These features as a network takes them.</summary>
    internal FeatureFrames AsFrames() => new(Spectral, F0)
    {
        Source = !HasF0 ? F0Source.Estimated
            : !OwnF0.Span.SequenceEqual(F0.Span) ? F0Source.Imposed
            : F0.Span.Contains(0) ? F0Source.Given
            : F0Source.Continuous,
        OwnF0 = OwnF0,
    };

    /// <summary>These features with some of their arrays replaced by ones that were computed from them.</summary>
    /// <exception cref="InvalidDataException">The computation overflowed.</exception>
    internal Features With(
        float[]? spectral = null, float[]? f0 = null, float[]? aperiodicity = null, float[]? ownF0 = null)
    {
        if (FeatureChecks.FindFault(spectral ?? Spectral.Span, f0 ?? F0.Span) is { } problem)
        {
            throw new InvalidDataException(
                $"The features overflow when they are changed: {problem}. Check that they were made for this model.");
        }
        return new Features(Kind, spectral ?? Spectral, f0 ?? F0)
        {
            Aperiodicity = aperiodicity ?? Aperiodicity,
            HasF0 = HasF0 || ownF0 is not null,
            OwnF0 = ownF0 ?? OwnF0,
            Timing = Timing,
            Recording = Recording,
        };
    }
}
