using NAudio.Wave;
using NAudio.Wave.SampleProviders;

namespace Nsf.Tests;

/// <summary>Audio and synthesis as NAudio's own classes take and give them.</summary>
internal sealed class SampleProviderTests
{
    private static readonly Audio Voice = new(TestSignals.Voice(120, 160, rate: 22050));

    [Test]
    public void Audio_goes_through_NAudios_WAV_writer_and_reader()
    {
        using var folder = new TemporaryFolder();
        WaveFileWriter.CreateWaveFile(folder["a.wav"], Voice.ToSampleProvider().ToWaveProvider());
        using var reader = new WaveFileReader(folder["a.wav"]);

        var read = Audio.FromSampleProvider(reader.ToSampleProvider());

        Assert.That(read.SampleRate, Is.EqualTo(22050));
        Assert.That(read.Samples, Is.EqualTo(Voice.Samples));
    }

    [TestCase(0.5f, 0.75f)]
    [TestCase(-0.9f, 1f)]
    public void A_providers_channels_are_averaged_unless_they_cancel(float right, float gain)
    {
        var stereo = new MonoToStereoSampleProvider(Voice.ToSampleProvider()) { LeftVolume = 1, RightVolume = right };

        Assert.That(
            Difference.Largest(Voice.Waveform.Scaled(gain).Samples, Audio.FromSampleProvider(stereo).Samples),
            Is.LessThan(1e-6));
    }

    [Test]
    public void A_provider_of_NaN_is_refused() => Assert.That(
        () => Audio.FromSampleProvider(new Audio([0, float.NaN], 16000).ToSampleProvider()),
        Throws.TypeOf<InvalidDataException>().With.Message.Contain("sample 1 is NaN"));

    [Test]
    public void A_stream_takes_frames_only_as_it_is_played_and_gives_the_one_pass_samples()
    {
        using Vocoder vocoder = TinyModel.Load();
        Features features = vocoder.Extract(Voice);
        int taken = 0;
        IEnumerable<Features> Frames()
        {
            while (taken < features.FrameCount)
                yield return features.Slice(taken++, 1);
        }

        using StreamingSynthesis stream = vocoder.OpenStream(seed: 3);
        ISampleProvider provider = stream.ToSampleProvider(Frames());
        float[] start = new float[100];
        Assert.That(provider.Read(start), Is.EqualTo(100));
        Assert.That(taken, Is.EqualTo(2 + vocoder.LookAhead));

        var rest = Audio.FromSampleProvider(new MixingSampleProvider([provider]));
        Audio whole = vocoder.Synthesize(features, new() { Seed = 3 });
        Assert.That(rest.SampleRate, Is.EqualTo(16000));
        Assert.That(Difference.Largest(whole.Samples, [.. start, .. rest.Samples]), Is.LessThan(1e-5));
        Assert.That(provider.Read(start), Is.Zero);
    }
}
