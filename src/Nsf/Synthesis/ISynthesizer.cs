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

    /// <summary>Appends a hop of samples for each frame. Pitch and speed are already in the features.</summary>
    void Generate(Features features, SynthesisOptions options, SampleStore output, CancellationToken cancellation);

    StreamingSynthesis OpenStream(ulong seed);
}
