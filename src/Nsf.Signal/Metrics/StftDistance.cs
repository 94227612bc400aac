using System.Numerics;
using System.Numerics.Tensors;

namespace Nsf.Signal;

/// <summary>The multi-resolution STFT distance of Yamamoto, Song and Kim, "Parallel WaveGAN", ICASSP 2020.</summary>
internal static class StftDistance
{
    private const double PowerFloor = 1e-7;

    private static readonly Resolution[] Resolutions = [new(1024, 120, 600), new(2048, 240, 1200), new(512, 50, 240)];

    /// <summary>Spectral convergence plus mean |ln magnitude ratio|, averaged over three resolutions.</summary>
    public static double Measure(ISampleSource natural, ISampleSource synthetic, CancellationToken cancellation)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(synthetic.Length, natural.Length);
        return Resolutions.Average(resolution => Measure(natural, synthetic, resolution, cancellation));
    }

    /// <summary>The same distance between two arrays of samples. The sample rate does not affect it.</summary>
    public static double Measure(float[] natural, float[] synthetic) =>
        Measure(new Waveform(natural, 1), new Waveform(synthetic, 1), CancellationToken.None);

    private static double Measure(
        ISampleSource natural, ISampleSource synthetic, Resolution resolution, CancellationToken cancellation)
    {
        double[] window = Windows.PeriodicHann(resolution.WindowLength);
        var naturalSpectra = new ShortTimeSpectrum(window, resolution.DftSize, Padding.Reflected);
        var syntheticSpectra = new ShortTimeSpectrum(window, resolution.DftSize, Padding.Reflected);
        var grid = FrameCentres.FromZero(natural.Length, resolution.Hop);
        double[] target = new double[naturalSpectra.Bins], tested = new double[target.Length];
        double error = 0, energy = 0, logDistance = 0;
        for (int frame = 0; frame < grid.Count; frame++)
        {
            cancellation.ThrowIfCancellationRequested();
            Magnitudes(naturalSpectra.At(natural, grid.Centre(frame)), target);
            Magnitudes(syntheticSpectra.At(synthetic, grid.Centre(frame)), tested);
            error += Math.Pow(TensorPrimitives.Distance<double>(target, tested), 2);
            energy += TensorPrimitives.SumOfSquares<double>(target);
            TensorPrimitives.Divide<double>(target, tested, tested);
            TensorPrimitives.Log<double>(tested, tested);
            logDistance += TensorPrimitives.SumOfMagnitudes<double>(tested);
        }
        return Math.Sqrt(error / energy) + logDistance / grid.Count / target.Length;
    }

    private static void Magnitudes(ReadOnlySpan<Complex> spectrum, Span<double> magnitudes)
    {
        for (int k = 0; k < spectrum.Length; k++)
            magnitudes[k] = double.MaxNative(spectrum[k].Power(), PowerFloor);
        TensorPrimitives.Sqrt(magnitudes, magnitudes);
    }

    private sealed record Resolution(int DftSize, int Hop, int WindowLength);
}
