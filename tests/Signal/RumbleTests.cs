using Nsf.Signal;

namespace Nsf.Tests;

internal sealed class RumbleTests
{
    [Test]
    public void It_is_removed_from_a_tenth_of_the_voices_power_on(
        [Values(8000, 44100, 96000)] int rate, [Values(5, 44)] int hertz, [Values(0.09, 0.11)] double share)
    {
        double Sine(double frequency, int t) => double.SinPi(2 * frequency * t / rate);
        var audio = new Waveform(
            [.. Enumerable.Range(0, 3 * rate).Select(t => (float)(Sine(200, t) + Math.Sqrt(share) * Sine(hertz, t)))],
            rate);

        ISampleSource cleaned = Rumble.Remove(audio, SampleStatistics.Of(audio), belowHz: 50, default);

        Assert.That(cleaned is not null, Is.EqualTo(share > 0.1));
    }
}
