using Nsf.Formats;
using Nsf.Signal;

namespace Nsf.Training;

/// <summary>Turns a job's data into a <see cref="Corpus"/>, and names every file that it leaves out.</summary>
internal sealed class CorpusBuilder(TrainingJob job)
{
    /// <summary>Without validation data, one file in this many is held out, up to a limit.</summary>
    private const int FilesPerHeldOut = 20, MostHeldOut = 16;

    /// <summary>With fewer files than this, training cannot spare one.</summary>
    private const int FewestToHoldOut = 5;

    /// <summary>
    /// The most warnings of one kind that are logged. A fault in every file would otherwise flood the log.
    /// </summary>
    private const int MostNotes = 5;

    private readonly FeatureCache cache = new(job.CacheFolder, job.Recipe.Features);

    /// <summary>The cache's entries that <see cref="Build"/> found or made.</summary>
    public List<Clip> Clips { get; } = [];

    public Corpus Build()
    {
        List<string> data = List(job.Options.Data);
        List<string> given = job.Options.Validation is { } path ? List(path) : [];
        Prepared[] prepared = PrepareAll([.. data, .. given], given.Count);
        Utterance[] all = [.. prepared.Select(file => file.Utterance).OfType<Utterance>()];
        Clips.AddRange(all.SelectMany(utterance => utterance.AtSpeeds.Append(utterance.Original)));

        List<Utterance> training = Usable(prepared[..^given.Count], job.Options.Data);
        List<Utterance> validation = job.Options.Validation is { } source
            ? Usable(prepared[^given.Count..], source)
            : HoldOut(training);
        if (validation != training)
            LeaveOutCopies(training, validation);
        var corpus = new Corpus(training, [.. validation.Select(file => file with { AtSpeeds = [file.Original] })]);
        Describe(corpus);
        LogUnusedFeatures(all);
        return corpus;
    }

    /// <summary>
    /// Lists the audio files of the data, without the generated samples of any run folder that lies inside it.
    /// </summary>
    private List<string> List(string path)
    {
        static bool IsWanted(string file) => AudioFile.IsAudioName(file) && !RunFolder.IsSample(file);
        return [.. InputFiles.Find(path, IsWanted, "audio", note => job.Log($"{note}")).Select(file => file.Path)];
    }

    /// <summary>
    /// Removes copies of validation recordings from the training set, unless that would leave it empty.
    /// </summary>
    private void LeaveOutCopies(List<Utterance> training, List<Utterance> validation)
    {
        HashSet<Utterance> copies = Duplicates.Find(training, validation, job.Cancellation);
        if (copies.Count == training.Count)
            job.Log($"Every training file is a validation file too, so the validation loss will flatter the model.");
        else if (training.RemoveAll(copies.Contains) > 0)
            job.Log($"Training leaves out {Corpus.CountFiles(copies.Count)} that validation uses.");
    }

    /// <summary>Each rank fills the cache with its share of the files, and then finds the others' there.</summary>
    private Prepared[] PrepareAll(string[] files, int validationFiles)
    {
        var prepared = new Prepared[files.Length];
        void Prepare(int i) => prepared[i] = cache.Prepare(
            files[i], i < files.Length - validationFiles ? job.Settings.Speeds : [1], job.Cancellation);

        var isOwn = Enumerable.Range(0, files.Length).ToLookup(i => i % job.Ranks.Count == job.Ranks.Rank);
        var gate = new Lock();
        int done = 0;
        OnAllThreads(isOwn[true], i =>
        {
            Prepare(i);
            lock (gate)
            {
                done = Math.Min(files.Length, done + job.Ranks.Count);
                job.Report(new TrainingProgress(TrainingStage.Preparing, done, files.Length));
            }
        });
        job.Ranks.WaitForAll();
        OnAllThreads(isOwn[false], Prepare);
        return prepared;
    }

    private void OnAllThreads(IEnumerable<int> items, Action<int> action)
    {
        int threads = job.Options.ExtractionThreads;
        var options = new ParallelOptions
        {
            MaxDegreeOfParallelism = threads > 0 ? threads : Environment.ProcessorCount,
            CancellationToken = job.Cancellation,
        };
        InParallel.ForEach(items, options, action);
    }

    private List<Utterance> Usable(Prepared[] prepared, string source)
    {
        foreach (string fault in prepared.Select(file => file.Fault).OfType<string>())
            job.Log($"Left out: {fault}");
        LogFirstFew([.. prepared.SelectMany(file => file.Notes)], "notes like these");
        List<Utterance> usable = [.. prepared.Select(file => file.Utterance).OfType<Utterance>()];
        if (usable.Count == 0)
            throw new InvalidDataException($"No file of {source} can be used. The first: {prepared[0].Fault}");

        foreach (Utterance utterance in usable.Where(utterance => !utterance.Original.ReadSums().AnyVoiced))
            job.Log($"{utterance.Source.Audio} has no voiced frames. It is used as it is.");
        return usable;
    }

    /// <summary>
    /// Moves some files from training to validation. They are chosen by a digest of their names, so that adding files
    /// to the data seldom changes the choice.
    /// </summary>
    private List<Utterance> HoldOut(List<Utterance> training)
    {
        if (training.Count < FewestToHoldOut)
        {
            job.Log($"There are too few files to hold one out, so validation uses the training data.");
            return training;
        }
        List<Utterance> heldOut =
        [
            .. training
                .OrderBy(utterance => Digest.Of(Path.GetFileName(utterance.Source.Audio)), StringComparer.Ordinal)
                .Take(Math.Clamp(training.Count / FilesPerHeldOut, 1, MostHeldOut)),
        ];
        training.RemoveAll(heldOut.Contains);
        return heldOut;
    }

    private void Describe(Corpus corpus)
    {
        job.Log($"Data: {corpus.DescribeTraining()} to train on, and {corpus.Validation.Count} to validate on.");
        int given = corpus.Training.Count(utterance => utterance.Source.Features is not null);
        if (given > 0)
            job.Log($"Using the feature files beside {given} of the {corpus.Training.Count} training files.");
        if (corpus.Training.Count(utterance => utterance.Source.LacksF0) is > 0 and int tracked)
            job.Log($"F0 is taken from the recording for {tracked} of them, whose features have none.");
    }

    private void LogUnusedFeatures(Utterance[] utterances)
    {
        static string Sentence(string file) =>
            $"Not used: {file}. Beside a recording, training reads the first of NAME.npz, NAME.npy, NAME.pt and "
            + "NAME.mfbsp or NAME.mgc, with a file of F0 if that holds none.";
        IEnumerable<string> files = SourceFiles.UnusedFeatures(utterances.Select(utterance => utterance.Source));
        LogFirstFew([.. files.Select(Sentence)], "feature files that are not used");
    }

    private void LogFirstFew(string[] sentences, string kind)
    {
        foreach (string sentence in sentences.Take(MostNotes))
            job.Log($"{sentence}");
        if (sentences.Length > MostNotes)
            job.Log($"There are {sentences.Length - MostNotes} more {kind}.");
    }
}
