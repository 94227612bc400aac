using Nsf.Models;
using Nsf.Signal;

namespace Nsf;

/// <summary>The log-mels of a band-limited pulse train, which show where the harmonics of an F0 track fall.</summary>
internal static class PulseMels
{
    /// <summary>A row for each frame of the track. The pulses go on through its gaps.</summary>
    public static float[] Of(ReadOnlySpan<float> track, MelSettings mel)
    {
        float[] f0 = track.ToArray();
        Engine.FillGaps.Apply(f0, 140);
        int centre = LogMel.Grid(mel, 0).FirstCentre, hop = mel.Hop;
        double Step(int frame) =>
            Math.Clamp(
                f0[Math.Clamp(frame, 0, f0.Length - 1)], BandFormulas.LowestHz, mel.SampleRate / 4) / mel.SampleRate;

        // Cycles at the centre of each frame, from frame -1 on. F0 runs straight from one centre to the next.
        double[] phases = new double[f0.Length + 2];
        for (int i = 1; i < phases.Length; i++)
            phases[i] = (phases[i - 1] + hop * (Step(i - 2) + Step(i - 1)) / 2) % 1;

        void Compute(int start, Span<float> samples)
        {
            for (int i = 0; i < samples.Length; i++)
            {
                (int place, int time) = Math.DivRem(start + i - centre + hop, hop);
                double first = Step(place - 1), step = first + (Step(place) - first) * time / hop;
                double phase = phases[place] + time * (first + step) / 2, harmonics = Math.Floor(0.5 / step);

                // The sum of the harmonics is the Dirichlet kernel. The offset keeps it from 0 / 0.
                float angle = (float)(Math.PI * (phase - Math.Round(phase))) + 1e-9f;
                float sum = MathF.Sin((float)(2 * harmonics + 1) * angle) / MathF.Sin(angle) - 1;
                samples[i] = sum * (float)Math.Sqrt(step);
            }
        }

        var pulses = new SampleView(mel.SampleRate, f0.Length * hop, IsInMemory: true, Compute);
        using var stored = SampleStore.Of(pulses, mayUseDisk: false, CancellationToken.None);
        return LogMel.Extract(stored, mel, CancellationToken.None);
    }
}
