using Nsf.Engine;
using Nsf.Models;
using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf.Synthesis;

/// <summary>A model on a back end, which it owns. Any number of threads may use it at once.</summary>
internal sealed class NetworkSynthesizer : ISynthesizer
{
    /// <summary>Each thread of analysis holds some seconds of audio, so there are only so many.</summary>
    private const int MostAnalysts = 8;

    // The model without its weights, which the back end has.
    private readonly Model model;
    private readonly Inference inference;
    private readonly Owner owner;

    public NetworkSynthesizer(Model model, Device device)
    {
        var network = new Network(model.Recipe.Network, model.Recipe.Features.Shape);
        float[] parameters = ModelWeights.Flatten(model.Weights, network.Graph, model.Recipe.Name);
        this.model = model with { Weights = new Dictionary<string, Formats.NamedTensor>() };
        IBackend backend = device.Open(trusted: new CpuDevice());
        try
        {
            inference = new Inference(network, model.Statistics, backend, parameters);
        }
        catch
        {
            backend.Dispose();
            throw;
        }
        owner = new Owner(backend, inference) { SpareThreads = device is CpuDevice cpu ? cpu.Threads - 1 : 0 };
    }

    private NetworkSynthesizer(Model model, Owner owner)
    {
        (this.model, this.owner) = (model, owner);
        var network = new Network(model.Recipe.Network, model.Recipe.Features.Shape);
        inference = new Inference(network, model.Statistics, owner.Inference);
    }

    public Recipe Recipe => model.Recipe;

    public FeatureStatistics Statistics => model.Statistics;

    public int? LookAhead
    {
        get
        {
            using Use use = Enter(typeof(Vocoder));
            return inference.LookAhead(F0Source.Imposed);
        }
    }

    /// <summary>The same weights for log-mels of another convention. Disposing either frees both.</summary>
    public NetworkSynthesizer In(FeatureSettings convention)
    {
        lock (owner.Conventions)
        {
            return owner.Conventions.TryGetValue(convention, out NetworkSynthesizer? known)
                ? known
                : owner.Conventions[convention] = new(model.In(convention, convention.Description), owner);
        }
    }

    public ISynthesizer For(ISampleSource recording, CancellationToken cancellation) =>
        Recipe.Settings.Conventions.IsEmpty ? this
        : Recipe.Network.IsCausal ? In(FeatureSettings.OfLiveVoice(TrainedRange.Nearest(recording.SampleRate)))
        : In(RecordingConvention.Of(recording, cancellation));

    /// <summary>One caller at a time is lent the device's other threads.</summary>
    public Features Analyse(ISampleSource audio, CancellationToken cancellation)
    {
        int spare = Interlocked.Exchange(ref owner.SpareThreads, 0);
        try
        {
            return FeatureExtractor.Analyse(audio, Recipe.Features, Math.Min(spare + 1, MostAnalysts), cancellation);
        }
        finally
        {
            Interlocked.Add(ref owner.SpareThreads, spare);
        }
    }

    public Task WarmUp() => owner.SpareThreads == 0 || Interlocked.Exchange(ref owner.IsWarm, true)
        ? Task.CompletedTask
        : Task.Run(() =>
        {
            using Use use = Enter(typeof(Vocoder));
            inference.WarmUp();
        });

    public Features WithOwnF0(Features features, CancellationToken cancellation)
    {
        if (features.HasF0 && !(features.OwnF0.IsEmpty && Recipe.Network.TakesPitchFromMels))
            return features;
        using Use use = Enter(typeof(Vocoder));
        float[] own = inference.EstimateF0(features.AsFrames(), cancellation);
        return features.With(f0: features.HasF0 ? null : own, ownF0: own);
    }

    public void Generate(
        Features features, SynthesisOptions options, SampleStore output, CancellationToken cancellation)
    {
        using Use use = Enter(typeof(Vocoder));
        inference.Generate(features.AsFrames(), output.Append, new GenerationOptions
        {
            Memory = options.Memory,
            Precision = options.Precision,
            Seed = options.Seed,
            Progress = options.Progress,
            Cancellation = cancellation,
        });
    }

    public StreamingSynthesis OpenStream(ulong seed) => LookAhead is not null
        ? new StreamingSynthesis(this, seed)
        : throw new InvalidOperationException(
            $"The model {Recipe.Name} needs the whole utterance, so it cannot stream. Call Synthesize, or train "
            + "one with condition.lstm_units = 0 and filter.normalize = false.");

    /// <summary>Call it within a <see cref="Use"/>.</summary>
    public InferenceStream Open(ulong seed, F0Source source)
    {
        InferenceStream stream = inference.OpenStream(seed, source);
        lock (owner.Streams)
            owner.Streams.Add(stream);
        return stream;
    }

    public void Close(InferenceStream stream)
    {
        owner.InUse.EnterReadLock();
        using var use = new Use(owner.InUse);
        lock (owner.Streams)
        {
            if (owner.Streams.Remove(stream))
                stream.Dispose();
        }
    }

    /// <summary>
    /// Keeps the back end from being disposed. If it has been, the error names <paramref name="user"/>.
    /// </summary>
    public Use Enter(Type user)
    {
        owner.InUse.EnterReadLock();
        if (!owner.IsDisposed)
            return new Use(owner.InUse);
        owner.InUse.ExitReadLock();
        throw new ObjectDisposedException(user.FullName);
    }

    public void Dispose() => owner.Dispose();

    public readonly struct Use(ReaderWriterLockSlim inUse) : IDisposable
    {
        public void Dispose() => inUse.ExitReadLock();
    }

    /// <summary>What a model's synthesizers for all conventions share.</summary>
    private sealed class Owner(IBackend backend, Inference inference) : IDisposable
    {
        public int SpareThreads;
        public bool IsWarm;

        public Inference Inference => inference;

        /// <summary>
        /// Every call holds it for reading, and disposal for writing. It outlives disposal, to report that.
        /// </summary>
        public ReaderWriterLockSlim InUse { get; } = new(LockRecursionPolicy.SupportsRecursion);

        public HashSet<InferenceStream> Streams { get; } = [];

        public Dictionary<FeatureSettings, NetworkSynthesizer> Conventions { get; } = [];

        public bool IsDisposed { get; private set; }

        public void Dispose()
        {
            InUse.EnterWriteLock();
            try
            {
                if (IsDisposed)
                    return;
                IsDisposed = true;
                foreach (InferenceStream stream in Streams)
                    stream.Dispose();
                Streams.Clear();
                inference.Dispose();
                backend.Dispose();
            }
            finally
            {
                InUse.ExitWriteLock();
            }
        }
    }
}
