namespace Nsf.Cli;

/// <summary>
/// A command's output streams, progress display and Ctrl-C token. Tests give one that writes to strings.
/// </summary>
/// <param name="output">Standard output.</param>
/// <param name="messages">Standard error.</param>
/// <param name="isInteractive">Whether standard error can show a bar.</param>
/// <param name="cancellation">Is cancelled by Ctrl-C.</param>
internal sealed class Terminal(
    TextWriter output, TextWriter messages, bool isInteractive, CancellationToken cancellation)
{
    private ProgressDisplay? display;

    /// <summary>Standard output, which is for results only.</summary>
    public TextWriter Output => output;

    public TextWriter Messages => messages;

    public CancellationToken Cancellation => cancellation;

    /// <summary>Whether the command has work to save after Ctrl-C, and so must be given its time.</summary>
    public bool SavesWhenInterrupted { get; set; }

    /// <summary>A line on standard error, above the bar if one is showing.</summary>
    public void Note(string sentence)
    {
        try
        {
            if (display is null)
                messages.WriteLine(sentence);
            else
                display.WriteLine(sentence);
        }
        catch (IOException)
        {
            // The terminal has hung up. The command must still end in good order.
        }
    }

    /// <summary>A line on standard output, which must go above the bar if the two share a screen.</summary>
    public void Result(string line)
    {
        if (isInteractive && !Console.IsOutputRedirected)
            Note(line);
        else
            output.WriteLine(line);
    }

    public void Error(string sentence) => Note($"error: {sentence}");

    /// <summary>Runs work under a bar, or with a plain line now and then where there is no terminal.</summary>
    public T WithProgress<T>(string title, Func<ProgressDisplay, T> work)
    {
        T Show(ProgressDisplay shown)
        {
            display = shown;
            try
            {
                return work(shown);
            }
            finally
            {
                display = null;
            }
        }

        return isInteractive ? ProgressBar.Run(title, messages, Show) : Show(new ProgressLines(title, messages));
    }
}
