using Nsf.Engine;

namespace Nsf.Interchange;

/// <summary>The STFT, its inverse and the operations on spectra, in ONNX, on [rows, channels].</summary>
internal sealed class OnnxSpectra(OnnxGraph graph)
{
    // Many layers share each of these constants.
    private readonly Dictionary<int, OnnxDft> dfts = [];
    private readonly Dictionary<Parameter, Term> constants = [];

    /// <summary>See <see cref="Engine.Stft"/>.</summary>
    public Term Stft(Term signal, StftSettings frames)
    {
        (int shift, int length, int overlap) = (frames.Shift, frames.Window.Length, OverlapOf(frames));
        Term blocks = signal.Reshape(-1)
            .Pad([-frames.FirstSample], [(overlap - 1) * shift + frames.FirstSample])
            .Reshape(-1, shift);
        Term Delayed(int i) => blocks.Slice(axis: 0, i, i == overlap - 1 ? Term.End : i + 1 - overlap);

        Term whole = Term.Concat(axis: 1, [.. Enumerable.Range(0, overlap).Select(Delayed)]).Slice(axis: 1, 0, length);
        return DftOf(frames).Forward((whole * WindowOf(frames)).Pad([0, 0], [0, frames.DftSize - length]));
    }

    /// <summary>See <see cref="Engine.InverseStft"/>.</summary>
    public Term InverseStft(Term spectra, StftSettings frames)
    {
        Term window = WindowOf(frames);
        Term samples = DftOf(frames).Inverse(spectra).Slice(axis: 1, 0, frames.Window.Length);
        Term weights = (window * window).Apply("Expand", Term.Concat(axis: 0, spectra.Length(), graph.Longs(1)));
        return OverlapAdd(samples * window, frames) / (OverlapAdd(weights, frames) + Engine.InverseStft.LeastWeight);
    }

    /// <summary>See <see cref="Engine.MelError"/>.</summary>
    public Term MelError(MelErrorLayer layer, Term spectra, Term target)
    {
        (Term real, Term imaginary) = (spectra * spectra).Halves(axis: 1);
        Term amplitudes = (real + imaginary + Engine.MelError.LeastPower).Apply("Sqrt");
        Term bands = amplitudes.Apply("MatMul", MatrixOf(layer.Bank, layer.Spectra.Channels / 2));
        return (target - bands.AtLeast(layer.Floor).Apply("Log").Reshape(-1, 1)).Clip(-layer.Limit, layer.Limit);
    }

    /// <summary>See <see cref="Engine.SpectralGain"/>. The addend is the caller's to add.</summary>
    public Term SpectralGain(SpectralGainLayer layer, Term spectra, Term gains, Term? phases)
    {
        int bins = layer.Spectra.Channels / 2, bands = BandMatrix.BandsIn(layer.Interpolation.Length, bins);
        Term toBins = MatrixOf(layer.Interpolation, bins).Transpose();
        Term AtBins(Term cells) =>
            cells.Reshape(-1, bands, layer.Gains.Channels).Transpose(0, 2, 1).Reshape(-1, bands)
                .Apply("MatMul", toBins);

        (Term real, Term imaginary) = spectra.Halves(axis: 1);
        Term gain = AtBins(gains).Apply("Exp");
        if (phases is not { } turns)
            return Term.Concat(axis: 1, real * gain, imaginary * gain);
        (Term sin, Term cos) = AtBins(turns).SinCos();
        Term a = gain * cos, b = gain * sin;
        return Term.Concat(axis: 1, real * a - imaginary * b, real * b + imaginary * a);
    }

    /// <summary>The number of frame shifts that a window spans, rounded up.</summary>
    private static int OverlapOf(StftSettings frames) => (frames.Window.Length + frames.Shift - 1) / frames.Shift;

    /// <summary>From [frames, window length] to [samples, 1].</summary>
    private static Term OverlapAdd(Term windows, StftSettings frames)
    {
        (int shift, int overlap) = (frames.Shift, OverlapOf(frames));
        Term padded = windows.Pad([0, 0], [0, overlap * shift - frames.Window.Length]);
        Term sum = Enumerable.Range(0, overlap)
            .Select(i => padded.Slice(axis: 1, i * shift, (i + 1) * shift).Pad([i, 0], [overlap - 1 - i, 0]))
            .Aggregate((total, part) => total + part);
        int spare = (overlap - 1) * shift + frames.FirstSample;
        return sum.Reshape(-1, 1).Slice(axis: 0, -frames.FirstSample, spare > 0 ? -spare : Term.End);
    }

    private OnnxDft DftOf(StftSettings frames) =>
        dfts.TryGetValue(frames.DftSize, out OnnxDft? dft) ? dft : dfts[frames.DftSize] = new(graph, frames.DftSize);

    private Term WindowOf(StftSettings frames) =>
        Once(frames.Window, () => graph.Floats(frames.Window.Fixed!, frames.Window.Length));

    private Term MatrixOf(Parameter packed, int bins) => Once(packed, () =>
        graph.Floats(BandMatrix.Unpack(packed.Fixed!, bins), bins, BandMatrix.BandsIn(packed.Length, bins)));

    private Term Once(Parameter parameter, Func<Term> make) =>
        constants.TryGetValue(parameter, out Term term) ? term : constants[parameter] = make();
}
