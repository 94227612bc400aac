using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Nsf.Signal;

/// <summary>Turns a frame's power spectrum into its log-mels.</summary>
internal sealed class MelFilters
{
    private readonly MelSettings mel;

    // The bank's columns without their leading and trailing zeros.
    private readonly (int FirstBin, double[] Weights)[] bands;

    public MelFilters(MelSettings mel)
    {
        (this.mel, bands) = (mel, new (int, double[])[mel.Bands]);
        float[] bank = MelBank.Create(mel);
        for (int j = 0; j < bands.Length; j++)
        {
            int first = 0, end = mel.Bins;
            while (first < end && bank[first * bands.Length + j] == 0)
                first++;
            while (first < end && bank[(end - 1) * bands.Length + j] == 0)
                end--;
            bands[j] = (first, new double[end - first]);
            for (int k = first; k < end; k++)
                bands[j].Weights[k - first] = bank[k * bands.Length + j];
        }
    }

    /// <summary>It leaves magnitudes in place of the powers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void TakeLogMels(Span<double> powers, Span<float> logMels)
    {
        (double offset, double floor, double logOfBase) = (mel.PowerOffset, mel.MagnitudeFloor, Math.Log(mel.LogBase));
        Span<Vector<double>> whole = MemoryMarshal.Cast<double, Vector<double>>(powers);
        foreach (ref Vector<double> bins in whole)
            bins = Vector.Max(Vector.SquareRoot(bins + new Vector<double>(offset)), new Vector<double>(floor));
        foreach (ref double bin in powers[(whole.Length * Vector<double>.Count)..])
            bin = Math.Max(Math.Sqrt(bin + offset), floor);
        for (int j = 0; j < bands.Length; j++)
        {
            double sum = Vectors.Dot<double>(bands[j].Weights, powers[bands[j].FirstBin..]);
            logMels[j] = (float)(Math.Log(Math.Max(sum, mel.BandFloor)) / logOfBase);
        }
    }
}
