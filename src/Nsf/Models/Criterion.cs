using Nsf.Engine;
using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf.Models;

/// <summary>Section 2.2's training criterion: a sum of spectral distances, with their windows on a back end.</summary>
internal sealed class Criterion : ICriterion
{
    private readonly OwnedBuffers memory;

    // These operations lack only the signals and the gradient, which Measure fills in.
    private readonly SpectralDistance[] plainTerms;
    private readonly EnergyDistances[] energyTerms;

    public Criterion(IReadOnlyList<LossSettings> losses, WaveformShape shape, IBackend backend)
    {
        memory = new OwnedBuffers(backend);
        try
        {
            Scalars = memory.Upload(new float[losses.Count + 1]);
            var terms = losses
                .Select((loss, i) => (Settings: loss, Loss: Scalars with { Offset = i, Channels = 1 }))
                .ToLookup(term => term.Settings.IsEnergyDistance);
            plainTerms = [.. terms[false].Select(term => PlainTerm(term.Settings, term.Loss, shape.SampleRate))];
            energyTerms = [.. terms[true]
                .GroupBy(term => (term.Settings.FrameLength, term.Settings.FrameShift, term.Settings.DftSize))
                .Select(alike => new EnergyDistances([.. alike], FramingOf(alike.First().Settings), shape, memory))];
        }
        catch (DeviceMemoryException)
        {
            memory.Dispose();
            throw;
        }
        NeedsSecondDraw = losses.Any(loss => loss.Repulsion > 0);
    }

    public Tensor Scalars { get; }

    public bool NeedsSecondDraw { get; }

    /// <summary>
    /// A mel filter bank in which each triangle averages its bins, so that the same floor suits bands and bins.
    /// </summary>
    public static float[] MelMeans(LossSettings loss, int sampleRate) => Array.ConvertAll(
        MelBank.Slaney(sampleRate, loss.DftSize, loss.MelBands, 0, sampleRate / 2.0),
        weight => weight * sampleRate / loss.DftSize);

    public void Upload(float[] natural, TrainingPass pass) => memory.Backend.Upload(natural, pass.Target);

    public void TakeSecondDraw(Tensor output)
    {
        foreach (EnergyDistances terms in energyTerms)
            terms.TakeSecondDraw(output);
    }

    public void Measure(Tensor output, Tensor natural, Tensor? gradient)
    {
        foreach (SpectralDistance term in plainTerms)
            memory.Backend.Run(term with { Generated = output, Natural = natural, Gradient = gradient });
        foreach (EnergyDistances terms in energyTerms)
            terms.Measure(output, natural, gradient);
    }

    public void Dispose() => memory.Dispose();

    /// <summary>A symmetric Hann window, as in the authors' code.</summary>
    private static float[] Hann(int length)
    {
        int span = Math.Max(length - 1, 1);
        return [.. Enumerable.Range(0, length).Select(m => (float)(0.5 - 0.5 * double.CosPi(2.0 * m / span)))];
    }

    private Framing FramingOf(LossSettings loss) =>
        new(memory.Upload(Hann(loss.FrameLength)), loss.FrameShift, loss.DftSize);

    private SpectralDistance PlainTerm(LossSettings loss, Tensor scalar, int sampleRate) =>
        new(default, default, FramingOf(loss), loss.Distance, scalar)
        {
            Weight = (float)loss.Weight,
            Floor = (float)loss.Floor,
            Bands = loss.MelBands == 0 ? null : memory.Upload(MelMeans(loss, sampleRate)).WithChannels(loss.MelBands),
        };
}
