using System.Numerics.Tensors;
using Nsf.Signal;

namespace Nsf.Training;

/// <summary>Finds copies of a recording by their samples, under any name, format, rate or gain.</summary>
internal static class Duplicates
{
    /// <summary>
    /// Two recordings are copies if they have this correlation. Lossy coding stays above it, and another take of the
    /// same words is near 0.
    /// </summary>
    private const double LeastCorrelation = 0.97, LeastForProbe = 0.5;

    /// <summary>Resampling may change the length by a frame.</summary>
    private const int MostFramesApart = 1;

    /// <summary>A probe of this many samples tells most pairs apart, so that the rest need not be read.</summary>
    private const int ProbeSamples = 4096;

    /// <summary>The utterances that are copies of any of the originals.</summary>
    public static HashSet<Utterance> Find(
        IEnumerable<Utterance> utterances, IEnumerable<Utterance> originals, CancellationToken cancellation)
    {
        var byLength = originals.Select(original => original.Original).ToLookup(clip => clip.Frames);
        var probes = new Dictionary<(Clip, int), float[]>();
        bool HasOriginal(Clip clip)
        {
            cancellation.ThrowIfCancellationRequested();
            IEnumerable<Clip> candidates =
                Enumerable.Range(clip.Frames - MostFramesApart, 2 * MostFramesApart + 1).SelectMany(n => byLength[n]);
            float[]? own = null;
            return candidates.Any(original =>
            {
                if (!probes.TryGetValue((original, clip.Frames), out float[]? theirs))
                    probes[(original, clip.Frames)] = theirs = Probe(original, clip.Frames);

                // The probe may fall in a pause, where lossy coding leaves little alike. Digital silence gives NaN.
                float likeness = Math.Abs(TensorPrimitives.CosineSimilarity(own ??= Probe(clip, clip.Frames), theirs));
                return !(likeness < LeastForProbe) && Correlation(clip, original, cancellation) >= LeastCorrelation;
            });
        }

        return [.. utterances.Where(utterance => HasOriginal(utterance.Original))];
    }

    /// <summary>
    /// Reads the probe of a clip: samples from where the middle of a clip of the given length would be.
    /// </summary>
    private static float[] Probe(Clip clip, int frames)
    {
        int start = Math.Max(frames * clip.Shape.Hop - ProbeSamples, 0) / 2;
        return clip.Natural().WithLength(start + ProbeSamples).Excerpt(start, ProbeSamples).Samples;
    }

    private static double Correlation(Clip first, Clip second, CancellationToken cancellation)
    {
        ISampleSource one = first.Natural(), other = second.Natural().WithLength(one.Length);
        double product = 0, energy = 0, otherEnergy = 0;
        foreach (var (a, b) in one.Blocks(cancellation).Zip(other.Blocks(cancellation)))
        {
            product += TensorPrimitives.Dot(a.Span, b.Span);
            energy += TensorPrimitives.SumOfSquares(a.Span);
            otherEnergy += TensorPrimitives.SumOfSquares(b.Span);
        }
        return Math.Abs(product) / Math.Sqrt(energy * otherEnergy);
    }
}
