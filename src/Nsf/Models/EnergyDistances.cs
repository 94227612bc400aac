using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>A criterion's <see cref="EnergyDistance"/> terms that have one framing, and so share their STFTs.</summary>
internal sealed class EnergyDistances
{
    private readonly IBackend backend;
    private readonly Framing framing;
    private readonly int margin;
    private readonly Tensor generated, natural, secondDraw, gradient;
    private readonly EnergyDistance[] terms;

    /// <param name="losses">The terms, each with the float that receives its loss.</param>
    /// <param name="framing">The framing that all the terms share.</param>
    /// <param name="shape">The shape of the waveforms that are compared.</param>
    /// <param name="memory">Holds the spectra.</param>
    public EnergyDistances(
        (LossSettings Settings, Tensor Loss)[] losses, Framing framing, WaveformShape shape, OwnedBuffers memory)
    {
        (backend, this.framing) = (memory.Backend, framing);
        margin = Math.Min(shape.Margin, (shape.Samples - losses[0].Settings.FrameLength) / 2);
        int frames = framing.FramesIn(shape.Samples - 2 * margin);
        Tensor Spectra() => memory.Allocate(shape.Sequences, frames, 2 * framing.Bins);
        BandMatrix Bands(LossSettings loss) => new(
            memory.Upload(BandMatrix.Pack(Criterion.MelMeans(loss, shape.SampleRate), loss.MelBands)), framing.Bins);

        (generated, natural, secondDraw, gradient) = (Spectra(), Spectra(), Spectra(), Spectra());

        // Where no term has a repulsion, no second draw is made.
        backend.Fill(secondDraw, 0);
        terms = Array.ConvertAll(losses, term => new EnergyDistance(generated, natural, secondDraw, term.Loss)
        {
            Weight = (float)term.Settings.Weight,
            Floor = (float)term.Settings.Floor,
            Loudness = (float)term.Settings.Loudness,
            Repulsion = (float)term.Settings.Repulsion,
            Bands = term.Settings.MelBands > 0 ? Bands(term.Settings) : null,
        });
    }

    public void TakeSecondDraw(Tensor output) => backend.Run(new Stft(Operands(output, secondDraw)));

    /// <summary>Sets the losses, and adds to the output's gradient if one is given.</summary>
    public void Measure(Tensor output, Tensor target, Tensor? outputGradient)
    {
        backend.Run(new Stft(Operands(output, generated)));
        backend.Run(new Stft(Operands(target, natural)));
        if (outputGradient is not null)
            backend.Fill(gradient, 0);
        foreach (EnergyDistance term in terms)
            backend.Run(term with { Gradient = outputGradient is null ? null : gradient });
        if (outputGradient is { } samples)
            backend.Run(new StftBackward(Operands(samples, gradient)));
    }

    private StftOperands Operands(Tensor signal, Tensor spectra) => new(framing, margin, signal, spectra);
}
