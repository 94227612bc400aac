using Nsf.Models;
using Nsf.Signal;
using Nsf.Synthesis;

namespace Nsf.Training;

/// <summary>The start of a validation utterance, as recorded and as a model generates it.</summary>
internal sealed record Sample(string Name, Waveform Natural, Waveform Synthetic)
{
    private const int Count = 3, MostSeconds = 4;

    /// <summary>Speech that is lowered, if need be, so that it does not clip.</summary>
    public static ISampleSource Audible(Waveform speech) =>
        speech.Amplified((float)Headroom.Gain(SampleStatistics.Of(speech).Peak, null));

    /// <summary>
    /// Generates samples from utterances spread over the validation data, so that they cover several voices.
    /// </summary>
    public static List<Sample> Generate(TrainingJob job, Corpus corpus, FeatureStatistics statistics, float[] weights)
    {
        using var inference = new Inference(job.Network, statistics, job.Backend, weights);
        int count = Math.Min(Count, corpus.Validation.Count), rate = job.Recipe.SampleRate;
        var samples = new List<Sample>();
        for (int i = 0; i < count; i++)
        {
            Utterance utterance = corpus.Validation[i * corpus.Validation.Count / count];
            Excerpt excerpt = utterance.Original.ReadStart(MostSeconds * rate / job.Recipe.Hop + 1);
            float[] synthetic =
                inference.Generate(new FeatureFrames(excerpt.Spectral, excerpt.F0), new GenerationOptions());
            samples.Add(new Sample(
                $"{i + 1}-{Path.GetFileNameWithoutExtension(utterance.Source.Audio)}",
                new Waveform(excerpt.Natural.ToArray(), rate),
                new Waveform(synthetic, rate)));
        }
        return samples;
    }
}
