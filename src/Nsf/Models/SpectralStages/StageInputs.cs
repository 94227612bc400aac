using System.Runtime.CompilerServices;
using Nsf.Engine;
using Nsf.Signal;

namespace Nsf.Models;

/// <summary>
/// What the spectral-stages model reads of each frame, and how the host computes it from the features.
/// </summary>
internal sealed class StageInputs
{
    /// <summary>
    /// The channel indices of <see cref="Cells"/>. Those from <see cref="ScaledLevel"/> on are scaled to be a network's
    /// inputs.
    /// </summary>
    public const int Level = 0, Envelope = 1, ScaledLevel = 2, FineStructure = 3, LogF0 = 4, Place = 5;

    /// <inheritdoc cref="Level"/>
    public const int LogHarmonic = 6, LogWidth = 7, LogPeriods = 8, LogOverlap = 9;

    /// <summary>
    /// The pitch of the pulses far from any voiced frame. They continue there, and the network silences them.
    /// </summary>
    public const float IdleHz = 140;

    /// <summary>A lower F0 is raised to this.</summary>
    public const float LowestHz = 20;

    /// <summary>
    /// The constants that normalise the inputs: a typical level of speech, the spread of its levels, and a typical F0.
    /// </summary>
    public const float UsualLevel = -7, LevelSpread = 3, UsualHz = 200;

    /// <summary>Brings the logarithm of a harmonic's number near 1.</summary>
    public const float HarmonicScale = 0.5f;

    public StageInputs(MelSettings mel, MelBands bands, double voicingThreshold, GraphBuilder graph, bool anyConvention)
    {
        Channels = anyConvention ? 10 : 8;
        (Bands, HighestHz, VoicingThreshold) = (bands, mel.SampleRate / 2f, (float)voicingThreshold);
        Centre = LogMel.Grid(mel, 0).FirstCentre;
        HeldFrames = (mel.WindowLength / 2 + mel.Hop - 1) / mel.Hop;
        int parts = 2 * Centre == mel.Hop ? 2 : 1;
        PitchTimes = [.. Enumerable.Range(0, parts + 1).Select(i => (float)i / parts - (float)Centre / mel.Hop)];
        Cells = new Value("cells", graph.RateOf(bands.Count), Channels);
        Pitch = new Value("pitch", Rate.PerFrame(parts), 2);
        BandConstants = new float[bands.Count * Channels];
        for (int band = 0; band < bands.Count; band++)
        {
            Span<float> cell = BandConstants.AsSpan(band * Channels);
            cell[Place] = 2f * band / bands.Count - 1;
            if (anyConvention)
            {
                cell[Place] = (float)(2 * MelBank.ToMel(bands.Centres[band]) / MelBank.ToMel(16000) - 1);
                cell[LogPeriods] = (float)Math.Log(bands.WindowSeconds / 0.03);
                cell[LogOverlap] = (float)Math.Log(bands.WindowSeconds * mel.SampleRate / mel.Hop * 3 / 8);
            }
            cell[LogHarmonic] = HarmonicScale * (float)Math.Log(Math.Max(bands.Centres[band], LowestHz) / UsualHz);
            cell[LogWidth] = (float)Math.Log(Math.Max(bands.Edges[band + 1] - bands.Edges[band], 1) / UsualHz);
        }
    }

    public MelBands Bands { get; }

    public int Channels { get; }

    /// <summary>A higher F0 is lowered to this.</summary>
    public float HighestHz { get; }

    public float VoicingThreshold { get; }

    /// <summary>The network's main input. A cell is one mel band of one frame, and has one row.</summary>
    public Value Cells { get; }

    /// <summary>
    /// Hz at the start and the end of each part of a frame, as a <see cref="PhaseTrack"/> takes them. F0 is linear from
    /// one frame's centre to the next, so a frame that is centred in the middle of its hop has two parts.
    /// </summary>
    public Value Pitch { get; }

    /// <summary>Where the parts of <see cref="Pitch"/> begin and end, in frames from the frame's centre.</summary>
    public float[] PitchTimes { get; }

    /// <summary>The sample of its hop on which a frame is centred.</summary>
    public int Centre { get; }

    /// <summary>
    /// An unvoiced frame takes the F0 of the nearest voiced one within this many frames, which is half a window.
    /// </summary>
    public int HeldFrames { get; }

    /// <summary>[bands, channels]: the cells' channels that describe the band, as they are at the usual F0.</summary>
    public float[] BandConstants { get; }

    /// <summary>The offsets 0, -1, 1, -2, 2 and so on, in which order a voiced frame is looked for.</summary>
    public static int NthNearest(int n) => n % 2 == 0 ? n / 2 : -(n + 1) / 2;

    /// <summary>Computes one frame of <see cref="Cells"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WriteCells(Frames frames, int frame, Span<float> cells)
    {
        int count = Bands.Count;
        Span<float> levels = stackalloc float[count], envelope = stackalloc float[count];
        float f0 = F0At(frames.F0.Span, frame), logF0 = MathF.Log(f0 / UsualHz);
        Bands.ToLevels(frames.Spectral.Span[(frame * count)..], levels);
        MelEnvelope.Find(Bands, levels, f0, envelope);
        BandConstants.CopyTo(cells);
        for (int band = 0; band < count; band++, cells = cells[Channels..])
        {
            (cells[Level], cells[Envelope]) = (levels[band], envelope[band]);
            cells[ScaledLevel] = (levels[band] - UsualLevel) / LevelSpread;
            cells[FineStructure] = levels[band] - envelope[band];
            cells[LogF0] = logF0;
            cells[LogHarmonic] -= HarmonicScale * logF0;
            cells[LogWidth] -= logF0;
            if (Channels > LogPeriods)
                cells[LogPeriods] += logF0;
        }
    }

    /// <summary>Computes one frame of <see cref="Pitch"/>.</summary>
    public void WritePitch(ReadOnlySpan<float> f0, int frame, Span<float> pitch)
    {
        float own = F0At(f0, frame), before = F0At(f0, frame - 1), after = F0At(f0, frame + 1);
        for (int i = 0; i < pitch.Length; i++)
        {
            float time = PitchTimes[(i + 1) / 2];
            pitch[i] = own + Math.Abs(time) * ((time < 0 ? before : after) - own);
        }
    }

    /// <summary>A frame's F0, which is never 0.</summary>
    private float F0At(ReadOnlySpan<float> f0, int frame)
    {
        frame = Math.Clamp(frame, 0, f0.Length - 1);
        for (int i = 0; i <= 2 * HeldFrames; i++)
        {
            int other = frame + NthNearest(i);
            if ((uint)other < (uint)f0.Length && f0[other] > VoicingThreshold)
                return Math.Clamp(f0[other], LowestHz, HighestHz);
        }
        return IdleHz;
    }
}
