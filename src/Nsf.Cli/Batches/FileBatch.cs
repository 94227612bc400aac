using Nsf.Formats;

namespace Nsf.Cli;

/// <summary>Runs a job for each file. A file that fails is named, and the rest go on.</summary>
/// <param name="OnNote">Receives notes on conversions and on suspect input. Each note names its file.</param>
/// <param name="OnError">Is told of each file that failed.</param>
/// <param name="OnWritten">Is told each output's path, unless the output is standard output itself.</param>
/// <param name="Progress">Receives the fraction of the whole batch that is done.</param>
/// <param name="Cancellation">Stops the batch, leaving only whole outputs.</param>
/// <remarks>No two of the callbacks run at once.</remarks>
internal sealed record FileBatch(
    Action<string> OnNote,
    Action<string> OnError,
    Action<string> OnWritten,
    IProgress<double>? Progress,
    CancellationToken Cancellation)
{
    private readonly Lock mutex = new();
    private int finished, failed;

    /// <summary>Gives the number of files that failed.</summary>
    public int Run(IReadOnlyList<FileJob> jobs, Action<Step> work, int threads = 1)
    {
        (finished, failed) = (0, 0);
        if (threads == 1 || jobs.Count == 1)
        {
            foreach (FileJob job in jobs)
                RunOne(new Step(this, job, jobs.Count), work);
        }
        else
        {
            var options = new ParallelOptions { MaxDegreeOfParallelism = threads };
            InParallel.ForEach(jobs, options, job => RunOne(new Step(this, job, jobs.Count), work));
        }
        if (failed > 0 && jobs.Count > 1)
            OnNote($"{failed} of {jobs.Count} files failed.");
        return failed;
    }

    /// <summary>Whether a failure is no one file's, so that all the others would meet it too.</summary>
    private static bool EndsBatch(Exception e) =>
        e is OperationCanceledException or UsageException or (DeviceException and not Engine.DeviceMemoryException);

    private void RunOne(Step step, Action<Step> work)
    {
        Cancellation.ThrowIfCancellationRequested();
        string? error = null;
        try
        {
            if (step.Input.ClashesWith is { } other && File.Exists(step.Input.Path))
                step.Note($"{step.Input.Path} has the same stem as {other}, so its output is {step.Output}.");
            AtomicFile.RequireWritable(step.Output);
            work(step);
        }
        catch (OutOfMemoryException)
        {
            error = InputFile.OutOfMemory(step.Input.Path);
        }
        catch (Exception e) when (!EndsBatch(e))
        {
            error = step.Named(Application.Explain(e));
        }
        lock (mutex)
        {
            finished++;
            failed += error is null ? 0 : 1;
            if (error is not null)
                OnError(error);
            else if (!OutputDevice.IsStandardOutput(step.Output))
                OnWritten(step.Output);
            step.Report(0);
        }
    }

    /// <summary>One file's job, through which the work reports its notes and its progress.</summary>
    internal sealed class Step(FileBatch batch, FileJob job, int jobs) : IProgress<double>
    {
        public InputFile Input => job.Input;

        public string Output => job.Output;

        public void Note(string sentence)
        {
            lock (batch.mutex)
                batch.OnNote(Named(sentence));
        }

        public void Report(double value)
        {
            lock (batch.mutex)
                batch.Progress?.Report((batch.finished + value) / jobs);
        }

        public string Named(string sentence) =>
            sentence.Contains(Input.Path, StringComparison.Ordinal)
            || sentence.Contains(Output, StringComparison.Ordinal)
                ? sentence
                : $"{Input.Path}: {sentence}";
    }
}
