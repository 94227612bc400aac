using System.Runtime.InteropServices;

namespace Nsf.Native;

/// <summary><c>nsf_stream</c>.</summary>
internal static unsafe class StreamExports
{
    [UnmanagedCallersOnly(EntryPoint = "nsf_stream_open")]
    public static Status Open(nint vocoder, ulong seed, nint* stream) =>
        Handles.Create(stream, () => new CountedStream(VocoderExports.Get(vocoder), seed));

    [UnmanagedCallersOnly(EntryPoint = "nsf_stream_push")]
    public static Status Push(nint stream, CFeatures* features, CBuffer* samples) =>
        Boundary.Run(() => Get(stream).Push(features, samples));

    [UnmanagedCallersOnly(EntryPoint = "nsf_stream_finish")]
    public static Status Finish(nint stream, CBuffer* samples) => Boundary.Run(() => Get(stream).Finish(samples));

    private static CountedStream Get(nint handle) => Handles.Get<CountedStream>(handle, "stream");

    /// <summary>It knows how many samples it owes, so that it takes no frame without room for them.</summary>
    private sealed class CountedStream(Vocoder vocoder, ulong seed) : IDisposable
    {
        private readonly Lock mutex = new();
        private readonly StreamingSynthesis stream = vocoder.OpenStream(seed);

        // A frame that was trimmed here would be missing from the middle of the utterance.
        private readonly FeatureReader reader = new(vocoder.Recipe.Features, Boundary.Note) { MayTrim = false };
        private long owed;

        public void Push(CFeatures* features, CBuffer* samples)
        {
            Features frames = CFeatures.Read(features, reader);
            Advance(frames.FrameCount, samples, () => stream.Push(frames));
        }

        public void Finish(CBuffer* samples) => Advance(0, samples, stream.Finish);

        public void Dispose() => stream.Dispose();

        private void Advance(long frames, CBuffer* samples, Func<float[]> step)
        {
            lock (mutex)
            {
                long most = owed + frames * vocoder.Recipe.Hop;
                CBuffer.Require([new(samples, most)]);
                float[] made = step();
                samples->Write(made);
                owed = most - made.Length;
            }
        }
    }
}
