using Nsf.Formats;
using Nsf.Recipes;
using static System.FormattableString;

namespace Nsf;

/// <summary>Reads an utterance's features, from files or arrays, and checks them against what a model takes.</summary>
/// <param name="settings">The model's features, resolved.</param>
/// <param name="onNote">Is told of trimmed tracks and of doubts.</param>
internal sealed class FeatureReader(FeatureSettings settings, Action<string>? onNote = null)
{
    /// <summary>Extractors pad the ends differently, by up to a window: 25 ms at a hop of 5 ms.</summary>
    public const int MostFramesTrimmed = 5;

    private readonly FeatureShape shape = settings.Shape;

    /// <summary>Above 0, so many bands of aperiodicity are read too, from the archive or a <c>.bap</c> file.</summary>
    public int AperiodicityBands { get; init; }

    /// <summary>
    /// Gives so many frames of F0 for features that have none, which log-mels would otherwise go without.
    /// </summary>
    public Func<int, float[]>? MissingF0 { get; init; }

    /// <summary>Whether tracks that differ by up to <see cref="MostFramesTrimmed"/> are cut to one length.</summary>
    public bool MayTrim { get; init; } = true;

    private (string Key, int Wanted)[] Timing =>
        [(FeatureArchive.SampleRate, shape.SampleRate), (FeatureArchive.Hop, shape.Hop)];

    /// <summary>Whether a folder's entry holds spectral features.</summary>
    public static bool IsFeatureName(string path) =>
        Path.GetExtension(path).ToLowerInvariant() is ".npz" or ".npy" or ".pt" or ".mfbsp" or ".mgc"
        && !F0File.IsF0Name(path) && !FeatureNames.IsWaveform(path);

    /// <summary>
    /// Whether a file's array has an axis of these settings' size, and any rate and hop that it gives are theirs.
    /// </summary>
    public bool HasShapeOf(Dictionary<string, NamedTensor> arrays) =>
        arrays.GetValueOrDefault(FeatureArchive.NameOf(settings.Kind))?.Shape.Contains(shape.Dimensions) == true
        && Timing.All(time => arrays.GetValueOrDefault(time.Key)?.Values is not [float given] || given == time.Wanted);

    /// <summary>F0 from <paramref name="f0Path"/> replaces any that the features have.</summary>
    public Features Read(string path, string? f0Path = null) => Read(ReadArrays(path), path, f0Path);

    /// <summary>The same, from what <see cref="ReadArrays"/> gave.</summary>
    public Features Read(Dictionary<string, NamedTensor> arrays, string path, string? f0Path)
    {
        CheckTiming(arrays, path);
        if (f0Path is null && !arrays.ContainsKey(FeatureArchive.F0))
            f0Path = F0File.FindBeside(Path.ChangeExtension(path, null));
        float[] spectral = Matrix(Spectral(arrays, path), shape.Dimensions, settings.Description, path);
        float[]? given = ReadF0(arrays, path, f0Path, spectral.Length / shape.Dimensions);
        float[] aperiodicity = AperiodicityBands > 0 ? ReadAperiodicity(arrays, path) : [];
        Features features = Join(spectral, given, aperiodicity, path, f0Path ?? "its F0");
        features.Recording = FeatureArchive.RecordingOf(arrays);
        return features;
    }

    /// <summary>The same, from a program's arrays.</summary>
    /// <param name="array">The spectral features, either way round.</param>
    /// <param name="f0">In Hz, if there is any.</param>
    /// <param name="timeAxis">The array's axis of frames, 0 or 1, if that is known.</param>
    /// <param name="length">The frames that come before any padding, which may hold anything.</param>
    public Features Read(NamedTensor array, float[]? f0, int? timeAxis, long? length)
    {
        const string Name = "The array";
        float[] spectral = ByFrames(array, shape.Dimensions, settings.Description, Name, timeAxis);
        if (length is long kept)
        {
            int frames = spectral.Length / shape.Dimensions;
            if (kept < 1 || kept > frames)
                throw new InvalidDataException($"{Name} has {frames} frames, so its length cannot be {kept}.");
            (spectral, f0) = (spectral[..((int)kept * shape.Dimensions)], f0?[..Math.Min(f0.Length, (int)kept)]);
        }
        if (f0 is not null)
            f0 = CheckedF0(F0Track.ToHz(f0, isLogarithm: false), "f0", "take their exponential");
        else if (settings.Kind != FeatureKind.Mel)
            throw new InvalidDataException($"The model takes {settings.Description}, which need F0. Give f0 too.");
        return Join(Finite(spectral, shape.Dimensions, Name), f0, aperiodicity: [], Name, "f0");
    }

    private Features Join(float[] spectral, float[]? given, float[] aperiodicity, string path, string f0Name)
    {
        float[] f0 = given ?? new float[spectral.Length / shape.Dimensions];
        int frames = CommonLength(spectral.Length / shape.Dimensions, f0.Length, f0Name, path);
        if (AperiodicityBands > 0)
            frames = CommonLength(frames, aperiodicity.Length / AperiodicityBands, "its aperiodicity", path);
        return new Features(settings.Kind, spectral.AsMemory(0, frames * shape.Dimensions), f0.AsMemory(0, frames))
        {
            Aperiodicity = aperiodicity.AsMemory(0, frames * AperiodicityBands),
            HasF0 = given is not null,
            Timing = (shape.SampleRate, shape.Hop),
        };
    }

    private float[]? ReadF0(Dictionary<string, NamedTensor> arrays, string path, string? f0Path, int frames)
    {
        F0Track? track = f0Path is not null ? F0File.Read(f0Path, onNote)
            : arrays.TryGetValue(FeatureArchive.F0, out NamedTensor? own) ? F0File.FromArray(own, path, onNote)
            : null;
        if (track is null)
            return MissingF0?.Invoke(frames) ?? (settings.Kind == FeatureKind.Mel ? null : throw NoF0(path));
        float[] hz = CheckedF0(track.Hz, track.Path, "name the file .lf0");
        float[]? ownF0 = f0Path is not null && track.Seconds is not null && arrays.ContainsKey(FeatureArchive.F0)
            ? ReadF0(arrays, path, f0Path: null, frames)
            : null;
        return (track with { Hz = hz })
            .AtFrames(FeatureExtractor.Grid(0, settings) with { Count = frames }, shape.SampleRate, onNote, ownF0);
    }

    public Dictionary<string, NamedTensor> ReadArrays(string path)
    {
        string extension = ArrayFile.FormatOf(path);
        FeatureKind kind = extension == ".mgc" ? FeatureKind.Mgc : FeatureKind.Mel;
        return extension switch
        {
            ".npz" => FeatureArchive.Read(path),
            ".npy" => new() { [FeatureArchive.NameOf(settings.Kind)] = Npy.Read(path) },
            ".pt" => new() { [FeatureArchive.NameOf(settings.Kind)] = TorchFile.ReadTensor(path) },
            ".mfbsp" or ".mgc" when kind != settings.Kind => throw WrongKind(path, kind),
            ".mfbsp" or ".mgc" => new() { [FeatureArchive.NameOf(kind)] = Headerless(path, shape.Dimensions) },
            _ => throw new InvalidDataException(
                $"{path} is not a feature file. Give .npz, .npy, .pt, .mfbsp or .mgc; for audio, use `nsf resynth`."),
        };
    }

    private NamedTensor Spectral(Dictionary<string, NamedTensor> arrays, string path)
    {
        string name = FeatureArchive.NameOf(settings.Kind);
        FeatureKind other = settings.Kind == FeatureKind.Mel ? FeatureKind.Mgc : FeatureKind.Mel;
        return arrays.GetValueOrDefault(name) ?? throw (arrays.ContainsKey(FeatureArchive.NameOf(other))
            ? WrongKind(path, other)
            : new InvalidDataException(
                $"{path} has no array named {name}. Save it as numpy.savez(file, {name}=..., f0=...)."));
    }

    private float[] ReadAperiodicity(Dictionary<string, NamedTensor> arrays, string path)
    {
        string beside = Path.ChangeExtension(path, FeatureArchive.Aperiodicity);
        NamedTensor array = arrays.GetValueOrDefault(FeatureArchive.Aperiodicity) ?? (File.Exists(beside)
            ? Headerless(beside, AperiodicityBands)
            : throw new InvalidDataException($"{path} has no aperiodicity, which WORLD needs. Put {beside} beside it, "
                + "or extract the features with --model world."));
        return Matrix(array, AperiodicityBands, $"{AperiodicityBands} bands of aperiodicity", path);
    }

    private static NamedTensor Headerless(string path, int dimensions)
    {
        float[] values = RawFloats.Read(path, dimensions);
        return new NamedTensor([values.Length / dimensions, dimensions], values);
    }

    private static float[] Finite(float[] values, int dimensions, string path) =>
        FeatureChecks.FindNonFinite(values, dimensions) is { } problem
            ? throw new InvalidDataException($"{path}: {problem}. Extract it again, with a floor under each logarithm.")
            : values;

    private float[] Matrix(NamedTensor array, int dimensions, string wanted, string path) =>
        Finite(ByFrames(array, dimensions, wanted, path, timeAxis: null), dimensions, path);

    /// <summary>Any of <c>[T, D]</c> and <c>[D, T]</c>, with or without a batch axis of 1, as <c>[T, D]</c>.</summary>
    private float[] ByFrames(NamedTensor array, int dimensions, string wanted, string path, int? timeAxis)
    {
        int[] axes = array.Shape;
        while (axes is [1, _, _, ..])
            axes = axes[1..];
        if (timeAxis is null && dimensions > 1 && axes is [int a, int b] && a == dimensions && b == dimensions)
            onNote?.Invoke($"{path} is square, and is read as [frames, dimensions].");
        return axes switch
        {
            [_] when dimensions == 1 => array.Values,
            [_, int columns] when columns == dimensions && timeAxis != 1 => array.Values,
            [int rows, int columns] when rows == dimensions && timeAxis != 0 =>
                Npy.Transpose(array.Values, rows, columns),
            _ => throw new InvalidDataException($"{path} has the shape {NamedTensor.Describe(array.Shape)}, but the "
                + $"model takes frames of {wanted}. "
                + (axes is [_, _] && axes.Contains(dimensions)
                    ? "Give the other axis as time_axis."
                    : "Extract the features for this model.")),
        };
    }

    private void CheckTiming(Dictionary<string, NamedTensor> arrays, string path)
    {
        foreach ((string key, int wanted) in Timing)
        {
            if (arrays.GetValueOrDefault(key)?.Values is [float given] && given != wanted)
            {
                throw new InvalidDataException(Invariant($"{path} has a {key} of {given}, but the model's ")
                    + $"features.{key} is {wanted}. Extract it again for this model.");
            }
        }
    }

    /// <summary>The track, unvoiced where it is too low. The remedy is for values that look like logarithms.</summary>
    private float[] CheckedF0(float[] f0, string path, string remedy)
    {
        if (FeatureChecks.FindBadF0(f0, shape.SampleRate / 2f) is { } problem)
        {
            throw new InvalidDataException($"{path}: {problem}. Give Hz up to half the sample rate, with 0 where "
                + $"unvoiced. If these are natural logarithms, {remedy}.");
        }
        if (f0.Length > 0 && f0.Max() is > 0 and < FeatureChecks.LowestF0)
        {
            onNote?.Invoke($"{path}: F0 stays under {FeatureChecks.LowestF0} Hz, so it is all unvoiced. If these are "
                + $"logarithms, {remedy}.");
        }
        return FeatureChecks.UnvoiceTooLow(f0).ToArray();
    }

    private int CommonLength(int frames, int otherFrames, string other, string path)
    {
        int common = Math.Min(frames, otherFrames);
        string lengths = $"{path} has {frames} frames and {other} has {otherFrames}";
        if (common == 0)
            throw new InvalidDataException($"{lengths}. Give at least one frame.");
        if (Math.Abs(frames - otherFrames) > (MayTrim ? MostFramesTrimmed : 0))
            throw new InvalidDataException($"{lengths}. Check that they are of one utterance, at the same hop.");
        if (frames != otherFrames)
            onNote?.Invoke($"{lengths}; both are trimmed to {common}.");
        return common;
    }

    private InvalidDataException WrongKind(string path, FeatureKind kind) =>
        new($"{path} holds {FeatureArchive.NameOf(kind)} features, but the model takes {settings.Description}. "
            + "Choose a model that takes them, or extract the features for this one.");

    private static FileNotFoundException NoF0(string path) =>
        new($"{path} has no F0. Put a .f0 or .lf0 file of the same name beside it, or give one with --f0.");
}
