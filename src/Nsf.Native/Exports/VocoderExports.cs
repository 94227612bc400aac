using System.Runtime.InteropServices;
using Nsf.Models;
using Nsf.Signal;
using Nsf.Synthesis;

namespace Nsf.Native;

/// <summary><c>nsf_vocoder</c>.</summary>
internal static unsafe class VocoderExports
{
    public static Vocoder Get(nint handle) => Handles.Get<Vocoder>(handle, "vocoder");

    [UnmanagedCallersOnly(EntryPoint = "nsf_vocoder_load")]
    public static Status Load(byte* model, byte* mel, CDevice* device, nint* vocoder) => Handles.Create(vocoder, () =>
    {
        if (model is null && mel is null)
            throw new ArgumentException("Give a model, or as mel the convention of your log-mels, such as hifigan.");
        Model chosen = ModelChoice.Read(Pointers.Text(model), Pointers.Text(mel));
        return new Vocoder(new NetworkSynthesizer(chosen, CDevice.Read(device)));
    });

    [UnmanagedCallersOnly(EntryPoint = "nsf_vocoder_describe")]
    public static Status Describe(nint vocoder, CDescription* description) =>
        Boundary.Run(() => Pointers.Sized(description, "nsf_description").Write(Get(vocoder)));

    [UnmanagedCallersOnly(EntryPoint = "nsf_vocoder_extract")]
    public static Status Extract(nint handle, CAudio* audio, nint cancellation, CBuffer* spectral, CBuffer* f0) =>
        Boundary.Run(() =>
        {
            (Vocoder vocoder, CAudio given) = (Get(handle), CAudio.Read(audio));
            (Recipe recipe, int rate) = (vocoder.Recipe, (int)given.SampleRate);
            long resampled = Resampler.Length((int)given.Length, rate, recipe.SampleRate);
            long frames = FeatureExtractor.Grid(int.CreateSaturating(resampled), recipe.Features).Count;
            CBuffer.Require(new(spectral, frames * recipe.Dimensions), new(f0, frames));

            using WavReader take = SampleProviders.OpenFloats(given.Samples, rate, (int)given.Channels);
            if (take.Channels > 1)
                Boundary.Note($"the audio is taken for {take.Channels} channels of one recording, and made mono.");
            foreach (string note in take.Notes)
                Boundary.Note(note);
            Features features =
                vocoder.Extract(take.ToWaveform(), Boundary.Note, CancellationExports.TokenOf(cancellation));
            spectral->Write(features.Spectral.Span);
            f0->Write(features.F0.Span);
        });

    [UnmanagedCallersOnly(EntryPoint = "nsf_vocoder_synthesize")]
    public static Status Synthesize(
        nint handle, CFeatures* features, CSynthesisOptions* options, nint cancellation, CBuffer* samples) =>
        Boundary.Run(() =>
        {
            (Vocoder vocoder, SynthesisOptions chosen) = (Get(handle), CSynthesisOptions.Read(options));
            Features given = CFeatures.Read(features, new FeatureReader(vocoder.Recipe.Features, Boundary.Note));
            long length = Prosody.FramesAt(given.FrameCount, chosen.Speed) * vocoder.Recipe.Hop;
            CBuffer.Require([new(samples, length)]);
            samples->Write(vocoder.Synthesize(given, chosen, CancellationExports.TokenOf(cancellation)).Samples);
        });
}
