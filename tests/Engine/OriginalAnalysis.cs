using System.Numerics;
using Nsf.Engine;

namespace Nsf.Tests;

/// <summary>One framing of the authors' engine, and the exact conversions between its numbers and ours.</summary>
internal sealed record OriginalAnalysis(int Size, int Length, int Shift)
{
    public const float Floor = 1e-5f;
    private const float Gamma = 500;
    private const double MistypedPi = 3.141215;

    public static OriginalAnalysis[] All { get; } = [new(512, 320, 80), new(128, 80, 40), new(2048, 1920, 640)];

    public float[] Window { get; init; } =
        [.. Enumerable.Range(0, Length).Select(m => (float)(0.5 - 0.5 * Math.Cos(2 * MistypedPi * m / (Length - 1))))];

    private int Bins => Size / 2 + 1;

    /// <summary>Their objective sums all K bins but divides by K/2 + 1, and its log distance is half of ours.</summary>
    public float Weight(Distance distance) => Gamma * Size / Bins * (distance == Distance.LogAmplitude ? 0.5f : 1);

    /// <summary>
    /// Runs the operations of one term with these frames. The term has signals in place of spectra, and no loss.
    /// </summary>
    /// <returns>The mean distance, without its weight.</returns>
    public double Measure(IBackend backend, SpectralDistance term)
    {
        using var bench = new Workbench(backend, unaligned: false);
        var framing = new Framing(bench.Add("window", (1, 1, Length), CaseRole.Input, Window), Shift, Size);
        (int, int, int) extent = (term.Generated.Batch, 1 + (term.Generated.Time - Length) / Shift, 2 * Bins);
        Tensor SpectraOf(Tensor signal)
        {
            Tensor spectra = bench.Output("spectra", extent);
            backend.Run(new Stft(new(framing, 0, signal, spectra)));
            return spectra;
        }

        Tensor loss = bench.Output("loss", (1, 1, 1)), slopes = bench.Updated("slopes", extent, 0, 0);
        backend.Run(term with
        {
            Generated = SpectraOf(term.Generated),
            Natural = SpectraOf(term.Natural),
            CountsMirrors = true,
            Loss = loss,
            Gradient = slopes,
        });
        if (term.Gradient is { } gradient)
            backend.Run(new StftBackward(new(framing, 0, gradient, slopes)));
        return backend.Download(loss)[0] / term.Weight;
    }

    /// <summary>They report bins 0 to K/2, half of all K with the edges in full, and twice our log.</summary>
    public double Reported(Distance distance, double ourMean, float[] generated, float[] natural)
    {
        double edges = Spectra(generated).Zip(Spectra(natural), (g, n) =>
            OfRealBin(distance, g[0].Real, n[0].Real) + OfRealBin(distance, g[Size / 2].Real, n[Size / 2].Real))
            .Average();
        return (ourMean * Size + edges) / 2 / Bins * (distance == Distance.LogAmplitude ? 2 : 1);
    }

    /// <summary>
    /// A bin too faint to have a phase adds nothing to their loss or to ours, yet their engine gives it a gradient.
    /// This takes those bins' share out of one of its gradients.
    /// </summary>
    public void RemoveFaintPhaseGradient(float[] gradient, float[] generated, float[] natural)
    {
        const double Least = SpectralDistance.LeastPhaseProduct;
        (Complex[], Complex[])[] frames = [.. Spectra(generated).Zip(Spectra(natural))];
        foreach ((int frame, (Complex[] g, Complex[] n)) in frames.Index())
        {
            foreach (int k in Enumerable.Range(0, Size).Where(k => g[k].Magnitude * n[k].Magnitude < Least))
            {
                double sine = (g[k] * Complex.Conjugate(n[k])).Imaginary / Least;
                Complex slope = sine * Complex.ImaginaryOne * g[k] / (g[k].Magnitude * g[k].Magnitude + Floor);
                for (int m = 0; m < Length; m++)
                {
                    double share = (slope * Complex.FromPolarCoordinates(Window[m], Math.Tau * k * m / Size)).Real;
                    gradient[frame * Shift + m] -= (float)(share * Gamma / frames.Length / Bins);
                }
            }
        }
    }

    private static double OfRealBin(Distance distance, double g, double n)
    {
        double a = Math.Sqrt(g * g + Floor), b = Math.Sqrt(n * n + Floor);
        return distance switch
        {
            Distance.LogAmplitude => 2 * Math.Pow(Math.Log(a / b), 2),
            Distance.AmplitudeKld => b * Math.Log(b / a) - b + a,
            _ => Math.Abs(g * n) < SpectralDistance.LeastPhaseProduct ? 0 : 1 - Math.Sign(g * n),
        };
    }

    public IEnumerable<Complex[]> Spectra(float[] signal)
    {
        var dft = new DirectDft(Size);
        for (int start = 0; start + Length <= signal.Length; start += Shift)
            yield return dft.Transform(Window.Zip(signal[start..], (weight, sample) => (double)weight * sample));
    }
}
