using System.Runtime.CompilerServices;

namespace Nsf.Signal;

/// <summary>Window functions.</summary>
internal static class Windows
{
    /// <summary>0.5 - 0.5 cos(2 pi n / length), which peaks at n = length / 2.</summary>
    public static double[] PeriodicHann(int length) => Tabulate(length, n => Hann(-Math.Cos(Math.Tau * n / length)));

    /// <summary>The symmetric Hann window without its two zeros.</summary>
    public static double[] InnerHann(int length) =>
        Tabulate(length, n => Hann(-Math.Cos(Math.Tau * (n + 1) / (length + 1))));

    /// <summary>The symmetric Blackman window, scaled so that its squares sum to 1.</summary>
    public static double[] UnitEnergyBlackman(int length)
    {
        double[] window = Tabulate(length, n => Blackman(-Math.Cos(Math.Tau * n / (length - 1))));
        double norm = Math.Sqrt(Vectors.Dot<double>(window, window));
        return Tabulate(length, n => window[n] / norm);
    }

    /// <summary>Nuttall's symmetric four-term window with a continuous first derivative.</summary>
    public static double[] Nuttall(int length) => Tabulate(length, n =>
    {
        double x = Math.Tau * n / (length - 1);
        return 0.355768 - 0.487396 * Math.Cos(x) + 0.144232 * Math.Cos(2 * x) - 0.012604 * Math.Cos(3 * x);
    });

    /// <summary>The window's height, given the cosine of an angle that is 0 at its centre and pi at its ends.</summary>
    public static double Hann(double cosine) => 0.5 + 0.5 * cosine;

    /// <inheritdoc cref="Hann"/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Blackman(double cosine) => 0.42 + 0.5 * cosine + 0.08 * (2 * cosine * cosine - 1);

    public static double Sinc(double x) => x == 0 ? 1 : double.SinPi(x) / (Math.PI * x);

    public static double[] Tabulate(int length, Func<int, double> value)
    {
        double[] table = new double[length];
        for (int n = 0; n < length; n++)
            table[n] = value(n);
        return table;
    }
}
