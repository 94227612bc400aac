using Nsf.Engine;
using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf.Models;

/// <summary>Section 2.2's training criterion: a sum of spectral distances, with their windows on a back end.</summary>
internal sealed class Criterion : ICriterion
{
    private readonly IBackend backend;
    private readonly List<DeviceBuffer> buffers = [];

    // Complete but for the signals and their gradient.
    private readonly SpectralDistance[] terms;

    public Criterion(IReadOnlyList<LossSettings> losses, int sampleRate, IBackend backend)
    {
        this.backend = backend;
        Scalars = Upload(new float[losses.Count + 1]);
        terms = new SpectralDistance[losses.Count];
        for (int i = 0; i < terms.Length; i++)
        {
            LossSettings loss = losses[i];
            var framing = new Framing(Upload(Hann(loss.FrameLength)), loss.FrameShift, loss.DftSize);
            Tensor scalar = Scalars with { Offset = i, Channels = 1 };
            terms[i] = new SpectralDistance(default, default, framing, loss.Distance, scalar)
            {
                Weight = (float)loss.Weight,
                Floor = (float)loss.Floor,
                Bands = loss.MelBands == 0
                    ? null
                    : Upload(MelMeans(loss, sampleRate)) with { Time = framing.Bins, Channels = loss.MelBands },
            };
        }
    }

    public Tensor Scalars { get; }

    public void Upload(float[] natural, TrainingPass pass) => backend.Upload(natural, pass.Target);

    public void Measure(Tensor output, Tensor natural, Tensor? gradient)
    {
        foreach (SpectralDistance term in terms)
            backend.Run(term with { Generated = output, Natural = natural, Gradient = gradient });
    }

    public void Dispose() => buffers.ForEach(buffer => buffer.Dispose());

    /// <summary>Symmetric, as the authors' is.</summary>
    private static float[] Hann(int length)
    {
        int span = Math.Max(length - 1, 1);
        return [.. Enumerable.Range(0, length).Select(m => (float)(0.5 - 0.5 * double.CosPi(2.0 * m / span)))];
    }

    /// <summary>Triangles that each take a mean of their bins, so that a band has the floor that a bin has.</summary>
    private static float[] MelMeans(LossSettings loss, int sampleRate) => Array.ConvertAll(
        MelBank.Slaney(sampleRate, loss.DftSize, loss.MelBands, 0, sampleRate / 2.0),
        weight => weight * sampleRate / loss.DftSize);

    private Tensor Upload(float[] values)
    {
        buffers.Add(backend.Allocate(values.Length));
        backend.Upload(values, Tensor.Flat(buffers[^1]));
        return Tensor.Flat(buffers[^1]);
    }
}
