using Nsf.Models;
using Nsf.Signal;

namespace Nsf.Synthesis;

/// <summary>What a <see cref="Vocoder"/> has inside: a network, or WORLD. Safe for any thread.</summary>
internal interface ISynthesizer : IDisposable
{
    Recipe Recipe { get; }

    /// <summary>Those of its training data, if it was trained.</summary>
    FeatureStatistics? Statistics { get; }

    /// <summary>In frames; null if it cannot stream.</summary>
    int? LookAhead { get; }

    /// <summary>From audio at its rate and level.</summary>
    Features Analyse(ISampleSource audio, CancellationToken cancellation);

    /// <summary>
    /// The synthesizer that suits a recording. It is this one, unless the model is free to choose its log-mels. This
    /// one owns it.
    /// </summary>
    ISynthesizer For(ISampleSource recording, CancellationToken cancellation) => this;

    /// <summary>The features with F0 and, if the model needs it to change their pitch, their own F0.</summary>
    Features WithOwnF0(Features features, CancellationToken cancellation) => features;

    /// <summary>Appends a hop of samples for each frame. Pitch and speed are already in the features.</summary>
    void Generate(Features features, SynthesisOptions options, SampleStore output, CancellationToken cancellation);

    StreamingSynthesis OpenStream(ulong seed);

    /// <summary>Compiles its code on a spare thread, if it has one and has not yet done so.</summary>
    Task WarmUp() => Task.CompletedTask;
}
