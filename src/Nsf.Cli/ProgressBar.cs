using Spectre.Console;

namespace Nsf.Cli;

/// <summary>
/// A progress bar on a terminal. No other class uses Spectre.Console, so that library is loaded only when a bar is
/// shown.
/// </summary>
internal sealed class ProgressBar(IAnsiConsole console, ProgressTask task, string title) : ProgressDisplay
{
    private const int BarColumns = 20;

    public static T Run<T>(string title, TextWriter messages, Func<ProgressDisplay, T> work)
    {
        IAnsiConsole console = AnsiConsole.Create(
            new AnsiConsoleSettings { Out = new AnsiConsoleOutput(messages), Interactive = InteractionSupport.Yes });
        return console.Progress()
            .AutoClear(true)
            .Columns(new ProgressBarColumn { Width = BarColumns }, new PercentageColumn(), new TaskDescriptionColumn())
            .Start(bars => work(new ProgressBar(console, bars.AddTask(Markup.Escape(title), maxValue: 1), title)));
    }

    public override void Report(double fraction, string status)
    {
        task.Value = fraction;
        task.Description = Markup.Escape($"{title} {status}".TrimEnd());
    }

    public override void WriteLine(string line) => console.Write(new Text(line + "\n"));
}
