using Nsf.Training;

namespace Nsf;

/// <summary>What to train on, where, and for how long. Everything else is in the <see cref="Recipe"/>.</summary>
public sealed record TrainingOptions
{
    /// <summary>A folder of audio files, which may be nested, a text file that lists them, or one file.</summary>
    public required string Data { get; init; }

    /// <summary>The folder for the model, metrics, checkpoints and samples. A run that is in it is resumed.</summary>
    public required string RunFolder { get; init; }

    /// <summary>Validation audio, given like <see cref="Data"/>. If null, a few files are held out of that.</summary>
    public string? Validation { get; init; }

    /// <summary>A folder for extracted features, which runs may share. If null, it is in the run folder.</summary>
    public string? CacheFolder { get; init; }

    /// <summary>
    /// A model file, run folder or bundled model's name to fine-tune. Its network and features replace the recipe's.
    /// </summary>
    public string? InitialModel { get; init; }

    /// <summary>Whose speech the data is. The model carries it, after any credit that its initial model has.</summary>
    public string? Credit { get; init; }

    /// <summary>The step to stop at, counted from the start of the run. If null, the recipe's last.</summary>
    public long? Steps { get; init; }

    /// <summary>How long this call may train, once its data is prepared.</summary>
    public TimeSpan? TimeLimit { get; init; }

    /// <summary>Decides the initial weights, the batches and the source's noise.</summary>
    public ulong Seed { get; init; }

    /// <summary>What to train on. If null, every core of the CPU.</summary>
    public Device? Device { get; init; }

    /// <summary>Whether to keep activations for the backward pass, or compute them again.</summary>
    public MemoryMode Memory { get; init; }

    /// <summary>Whether a GPU may use its tensor cores. A CPU always trains in float32.</summary>
    public Precision Precision { get; init; }

    /// <summary>The threads that extract features; 0 for one on each core.</summary>
    public int ExtractionThreads { get; init; }

    /// <summary>Receives sentences worth showing: files left out, validations, skipped steps.</summary>
    public Action<string>? Log { get; init; }

    internal Ranks Ranks { get; init; } = Ranks.Alone;
}
