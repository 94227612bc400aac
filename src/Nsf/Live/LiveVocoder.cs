using Nsf.Engine;
using Nsf.Models;
using Nsf.Signal;

namespace Nsf.Live;

/// <summary>
/// Analyses a hop of samples, changes the frame that ends with it, and makes a hop of samples. Once it is built it
/// allocates nothing, and takes no lock.
/// </summary>
internal sealed class LiveVocoder : IDisposable
{
    /// <summary>
    /// A frame is taken for voiced above these log odds. They are below even, as a voiced frame that is left alone
    /// keeps its old pitch, and an unvoiced one that is moved sounds much the same.
    /// </summary>
    private const float LeastOdds = -3;

    /// <summary>The frames of silence that it starts with, to fill its streams and compile its code.</summary>
    private const int WarmingFrames = 16;

    private readonly IBackend backend;
    private readonly Inference inference;
    private readonly InferenceStream pitch, speech;
    private readonly FrameRereader reader;
    private readonly MelSettings mel;

    // The latest samples, the newest last, and the frame that ends with them.
    private readonly float[] heard, logMels, f0 = new float[1];

    /// <param name="model">A causal one, in the convention to analyse in.</param>
    /// <param name="backend">It is owned from here on.</param>
    /// <param name="seed">Chooses the noise.</param>
    public LiveVocoder(Model model, IBackend backend, ulong seed)
    {
        (this.backend, mel) = (backend, model.Recipe.Features.Mel);
        var network = new Network(model.Recipe.Network, model.Recipe.Features.Shape);
        float[] parameters = ModelWeights.Flatten(model.Weights, network.Graph, model.Recipe.Name);
        inference = new Inference(network, model.Statistics, backend, parameters);
        pitch = new Inference(network.ForPitch(), model.Statistics, inference).OpenStream(seed);
        speech = inference.OpenStream(seed, F0Source.Continuous);
        (reader, logMels) = (new FrameRereader(mel), new float[mel.Bands]);
        Change = new LiveChange((double)mel.Hop / mel.SampleRate);
        double fastest = double.Exp2(SynthesisOptions.LargestPitchShift / 12);
        heard = new float[2 * reader.HalfSpan(fastest, PitchEstimator.LowestHz)];

        Reread(new FrameChange(OwnHz: 100, PitchRatio: 2, FormantRatio: 2));
        for (int frame = 0; frame < WarmingFrames; frame++)
            Next(new float[mel.Hop]);
    }

    public LiveChange Change { get; }

    /// <summary>The samples from the end of a hop that is heard back to the start of the one that is made.</summary>
    public int Latency => mel.WindowLength / 2 + speech.LookAhead * mel.Hop;

    /// <returns>They are valid until the next call.</returns>
    public ReadOnlySpan<float> Next(ReadOnlySpan<float> hop)
    {
        heard.AsSpan(hop.Length).CopyTo(heard);
        hop.CopyTo(heard.AsSpan(^hop.Length));
        Reread(FrameChange.None);
        ReadOnlySpan<float> estimate = pitch.Push(new FeatureFrames(logMels, f0));
        FrameChange change = Change.Next(hertz: estimate[0], isVoiced: estimate[1] > LeastOdds);
        if (change.OwnHz > 0 || change.FormantRatio != 1)
            Reread(change);
        f0[0] = (float)Math.Min(estimate[0] * change.PitchRatio, mel.SampleRate / 2.0);
        return speech.Push(new FeatureFrames(logMels, f0));
    }

    public void Dispose()
    {
        pitch.Dispose();
        speech.Dispose();
        inference.Dispose();
        backend.Dispose();
    }

    private void Reread(FrameChange change)
    {
        for (int n = 0; n < mel.WindowLength && change.OwnHz > 0; n++)
            reader.Places[n] = (n - mel.WindowLength / 2) * change.PitchRatio;
        reader.Read(heard, heard.Length - mel.WindowLength / 2, change, logMels);
    }
}
