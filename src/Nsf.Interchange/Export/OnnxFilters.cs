using Nsf.Engine;

namespace Nsf.Interchange;

/// <summary>The operations that merge a harmonic and a noise branch, in ONNX, on [rows, channels].</summary>
internal sealed class OnnxFilters(OnnxGraph graph, int hop)
{
    // The branches' filters are equally long, and share these large constants.
    private readonly Dictionary<int, (Term Forward, Term Inverse)> dfts = [];

    /// <summary>See <see cref="Engine.Polar"/>.</summary>
    public static Term Polar(Term input)
    {
        (Term logAmplitude, Term phase) = input.Halves(axis: 1);
        Term amplitude = logAmplitude.Apply("Exp");
        (Term sin, Term cos) = phase.SinCos();
        return Term.Concat(axis: 1, amplitude * cos, amplitude * sin);
    }

    /// <summary>See <see cref="Engine.SincTaps"/>.</summary>
    public (Term Low, Term High) SincTaps(Term cutoff, int length)
    {
        Term ByTap(Func<int, double> value) =>
            graph.Floats([.. Enumerable.Range(-(length / 2), length).Select(n => (float)value(n))], length);
        double Window(int n) => 0.54 + 0.46 * double.CosPi(2.0 * n / length);

        Term impulse = ByTap(n => n == 0 ? 1 : 0), sines = (cutoff * ByTap(n => Math.PI * n)).SinCos().Sin;
        Term low = sines * ByTap(n => n == 0 ? 0 : Window(n) / (Math.PI * n)) + cutoff * impulse, high = impulse - low;
        return (low / low.Sum(axis: 1), high / (high * ByTap(n => n % 2 == 0 ? 1 : -1)).Sum(axis: 1));
    }

    /// <summary>A <see cref="VaryingFilter"/> with taps for each sample.</summary>
    public Term BySample(Term input, Term taps, int length)
    {
        // Output j of this convolution is its input, delayed by j.
        float[] delays =
            [.. Enumerable.Range(0, length * length).Select(n => n / length + n % length == length - 1 ? 1f : 0)];
        Term past = graph.Add(
            "Conv",
            [input.Reshape(1, 1, -1), graph.Floats(delays, length, 1, length)],
            ("pads", new long[] { length - 1, 0 }));
        return (past.Reshape(length, -1).Transpose() * taps).Sum(axis: 1);
    }

    /// <summary>A <see cref="VaryingFilter"/> with one row of taps for the whole utterance.</summary>
    public Term ByUtterance(Term input, Term taps, int length)
    {
        // ONNX's Conv is a correlation, so the taps are reversed.
        Term backwards = graph.Longs([.. Enumerable.Range(0, length).Select(j => (long)length - 1 - j)]);
        Term kernel = taps.Reshape(-1).Apply("Gather", backwards).Reshape(1, 1, length);
        return graph.Add("Conv", [input.Reshape(1, 1, -1), kernel], ("pads", new long[] { length - 1, 0 }))
            .Reshape(-1, 1);
    }

    /// <summary>
    /// A <see cref="VaryingFilter"/> with taps for each frame, by overlap-save, so that no taps are copied for each
    /// sample. The transforms are matrix products, which every runtime has.
    /// </summary>
    public Term ByFrame(Term input, Term taps, int length, bool interpolate)
    {
        int size = hop + length - 1;
        if (!dfts.TryGetValue(size, out (Term Forward, Term Inverse) dft))
            dfts[size] = dft = Dft(size);
        (Term real, Term imaginary) = Windows(input, size).Apply("MatMul", dft.Forward).Halves(axis: 1);
        Term Filtered(Term response)
        {
            (Term a, Term b) = response.Halves(axis: 1);
            return Term.Concat(axis: 1, real * a - imaginary * b, real * b + imaginary * a)
                .Apply("MatMul", dft.Inverse);
        }

        Term responses = taps.Apply("MatMul", dft.Forward.Slice(axis: 0, 0, length)), output = Filtered(responses);
        if (interpolate)
        {
            Term shares = graph.Floats([.. Enumerable.Range(0, hop).Select(i => (float)i / hop)], hop);
            output += (Filtered(responses.NextRows(holds: true)) - output) * shares;
        }
        return output.Reshape(-1, 1);
    }

    /// <summary>[frames, size]: for each frame, the input samples up to the frame's end.</summary>
    private Term Windows(Term input, int size)
    {
        Term samples = input.Length().Reshape();
        Term firsts = samples.Like(0).Apply("Range", samples, samples.Like(hop)).Reshape(-1, 1);
        Term places = firsts + graph.Longs([.. Enumerable.Range(0, size).Select(i => (long)i)]);
        return input.Reshape(-1).Pad([size - hop], [0]).Apply("Gather", places);
    }

    /// <summary>
    /// The DFT's matrices. The forward one, [size, 2 bins], gives the real and then the imaginary parts. The inverse,
    /// [2 bins, hop], gives only the last hop of samples.
    /// </summary>
    private (Term Forward, Term Inverse) Dft(int size)
    {
        int bins = size / 2 + 1;
        float[] forward = new float[size * 2 * bins], inverse = new float[2 * bins * hop];
        for (int column = 0; column < 2 * bins; column++)
        {
            int bin = column % bins, mirrored = 2 * bin % size == 0 ? 1 : 2;
            for (int n = 0; n < size; n++)
            {
                (double sin, double cos) = double.SinCosPi(2.0 * bin * n / size);
                double basis = column < bins ? cos : -sin;
                forward[n * 2 * bins + column] = (float)basis;
                if (n >= size - hop)
                    inverse[column * hop + n - (size - hop)] = (float)(basis * mirrored / size);
            }
        }
        return (graph.Floats(forward, size, 2 * bins), graph.Floats(inverse, 2 * bins, hop));
    }
}
