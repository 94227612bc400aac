using Nsf.Engine;
using Nsf.Signal;

namespace Nsf.Models;

/// <summary>
/// What the spectral-stages model reads of each cell, which is one band of one frame and has one row.
/// </summary>
/// <param name="Level">The given level, as <see cref="MelBands"/> defines it.</param>
/// <param name="Envelope">The level without the harmonics.</param>
/// <param name="Scaled">The level, scaled to be a network's input.</param>
/// <param name="FineStructure">The level less the envelope.</param>
/// <param name="Description">Channels that place the band among the harmonics.</param>
internal sealed record Cells(
    Formula Level, Formula Envelope, Formula Scaled, Formula FineStructure, Formula Description)
{
    /// <summary>A typical level of speech, the spread of its levels, and a typical F0.</summary>
    private const float UsualLevel = -7, LevelSpread = 3, UsualHz = 200;

    public static Cells Of(BandFormulas bands, Formula logMels, Formula f0, bool anyConvention)
    {
        Formula levels = bands.Levels(logMels), level = levels.Reshape(1),
            envelope = bands.Envelope(levels, f0).Reshape(1);
        (double AtUsualHz, double Slope)[] lines =
            [.. Enumerable.Range(0, bands.Bands.Count).SelectMany(band => Describe(bands, band, anyConvention))];
        Formula description =
            (f0 / UsualHz).Log() * bands.Graph.Constant("cells.slopes", lines.Length, i => lines[i].Slope)
            + bands.Graph.Constant("cells.constants", lines.Length, i => lines[i].AtUsualHz);
        return new Cells(
            level, envelope, (level - UsualLevel) / LevelSpread, level - envelope,
            description.Reshape(lines.Length / bands.Bands.Count));
    }

    /// <summary>
    /// Each channel of a band's description is linear in log F0. They are log F0, the band's place, and the logarithms
    /// of its frequency and its width over F0. A model for any convention also gets those of the window's length in
    /// periods and in hops.
    /// </summary>
    private static (double AtUsualHz, double Slope)[] Describe(BandFormulas formulas, int band, bool anyConvention)
    {
        (MelBands bands, MelSettings mel) = (formulas.Bands, formulas.Mel);
        double centre = bands.Centres[band], width = bands.Edges[band + 1] - bands.Edges[band];
        double place = anyConvention ? MelBank.ToMel(centre) / MelBank.ToMel(16000) : (double)band / bands.Count;
        (double, double)[] lines =
        [
            (0, 1),
            (2 * place - 1, 0),
            (Math.Log(Math.Max(centre, BandFormulas.LowestHz) / UsualHz) / 2, -0.5),
            (Math.Log(Math.Max(width, 1) / UsualHz), -1),
            (Math.Log(bands.WindowSeconds * UsualHz / 6), 1),
            (Math.Log(bands.WindowSeconds * mel.SampleRate / mel.Hop * 3 / 8), 0),
        ];
        return anyConvention ? lines : lines[..^2];
    }
}
