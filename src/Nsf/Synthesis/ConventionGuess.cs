using Nsf.Engine;
using Nsf.Formats;
using Nsf.Models;
using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf.Synthesis;

/// <summary>
/// Tells which preset a file's log-mels are in: by their shape, then by their levels, and then by how clearly each
/// preset lines their peaks up as harmonics.
/// </summary>
internal static class ConventionGuess
{
    /// <summary>
    /// A preset whose <see cref="FeatureDiagnosis.Misfit"/> is within this factor of the least fits too.
    /// </summary>
    private const double LevelMargin = 1.5;

    /// <summary>The lead in mean log odds of voicing that decides between presets of like levels.</summary>
    private const double HarmonicMargin = 0.3;

    /// <summary>The frames that are looked at.</summary>
    private const int MostFrames = 1000;

    /// <summary>
    /// Each of these differs from another only in where frames lie, which makes no difference to the speech.
    /// </summary>
    private static readonly string[] Twins = ["tacotron2", "currennt"];

    private static readonly Lazy<Model> Universal = new(() => ModelChoice.ReadBundled(ModelChoice.Universal));

    /// <summary>The presets that fit, in the order of <see cref="MelPresets.All"/>.</summary>
    /// <returns>One preset; several that cannot be told apart; or none, if none has the shape and the levels.</returns>
    public static List<string> Of(string path, string? f0Path)
    {
        Dictionary<string, NamedTensor> arrays = ArraysOf(path);
        List<Candidate> candidates = [];
        foreach (string preset in MelPresets.All.Keys.Except(Twins))
        {
            if (TryRead(preset, arrays, path, f0Path) is { } features)
                candidates.Add(new Candidate(preset, features.Slice(0, Math.Min(features.FrameCount, MostFrames))));
        }
        if (candidates.Count > 1)
            candidates = Best(candidates, one => -Math.Log(one.Misfit()), Math.Log(LevelMargin));
        if (candidates.Count > 1)
        {
            // Presets with the same bands show the same harmonics, so those cannot decide between them.
            List<Candidate> clearest = Best(candidates, one => one.Harmonicity(), HarmonicMargin);
            candidates = candidates.FindAll(one => clearest.Exists(other => other.Range == one.Range));
        }
        return candidates.ConvertAll(one => one.Preset);
    }

    /// <summary>A file's arrays. A headerless one is read as the authors' 80 bands.</summary>
    public static Dictionary<string, NamedTensor> ArraysOf(string path) =>
        new FeatureReader(FeatureSettings.OfPreset("nii")).ReadArrays(path);

    private static List<Candidate> Best(List<Candidate> candidates, Func<Candidate, double> score, double margin)
    {
        List<double> scores = candidates.ConvertAll(one => score(one));
        return [.. candidates.Where((_, i) => scores[i] > scores.Max() - margin)];
    }

    /// <summary>The features as a preset's, or null if they cannot be.</summary>
    public static Features? TryRead(string preset, Dictionary<string, NamedTensor> arrays, string path, string? f0Path)
    {
        try
        {
            var reader = new FeatureReader(FeatureSettings.OfPreset(preset));
            return reader.HasShapeOf(arrays) ? BatchPadding.Remove(reader.Read(arrays, path, f0Path), null) : null;
        }
        catch (Exception e) when (InputFile.IsFault(e))
        {
            return null;
        }
    }

    private sealed record Candidate(string Preset, Features Features)
    {
        private Model Model { get; } = Universal.Value.WithMel(Preset);

        public (double, double) Range => (Model.Recipe.Features.Mel.LowestHz, Model.Recipe.Features.Mel.HighestHz);

        public double Misfit() => FeatureDiagnosis.Misfit(Features, Model.Statistics);

        /// <summary>
        /// The F0 estimator's mean log odds of voicing, over the half of the frames where they are highest.
        /// </summary>
        public double Harmonicity()
        {
            var network = new Network(Model.Recipe.Network, Model.Recipe.Features.Shape);
            using IBackend backend = Cpu.CpuBackend.Create(threads: 1);
            using var inference = new Inference(
                network.ForPitch(), Model.Statistics, backend,
                ModelWeights.Flatten(Model.Weights, network.Graph, Preset));
            float[] pitch = inference.Generate(new FeatureFrames(Features.Spectral, Features.F0), new());
            return pitch.Where((_, i) => i % 2 == 1).OrderDescending().Take((Features.FrameCount + 1) / 2).Average();
        }
    }
}
