using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Parsing;
using Nsf.Formats;

namespace Nsf.Cli;

/// <summary>Parses the arguments, runs a subcommand and turns failures into exit codes.</summary>
internal static class Application
{
    /// <summary>How the message of an exception that nsf did not foresee starts.</summary>
    public const string Bug = "This is a bug in nsf";

    public static int Run(string[] arguments, Terminal terminal)
    {
        // A file's name may start with '@', so there are no response files.
        var configuration = new ParserConfiguration { ResponseFileTokenReplacer = null };
        ParseResult parsed = Root(terminal).Parse(WithHelpAsOption(arguments), configuration);
        try
        {
            if (FindMisuse(parsed) is { } misuse)
                throw new UsageException(misuse);
            return parsed.Invoke(new InvocationConfiguration
            {
                Output = terminal.Output,
                Error = terminal.Messages,
                EnableDefaultExceptionHandler = false,
            });
        }
        catch (UsageException e)
        {
            string command = parsed.CommandResult.Parent is null ? "nsf" : $"nsf {parsed.CommandResult.Command.Name}";
            terminal.Error($"{e.Message} See `{command} --help`.");
            return ExitCode.Usage;
        }
        catch (Exception e)
        {
            terminal.Error(Explain(e));
            return ExitCode.Failure;
        }
    }

    public static Command Root(Terminal terminal) => new("nsf", "Train and run neural source-filter vocoders.")
    {
        new HelpOption { Recursive = true, Action = new HelpWithExample() },
        new VersionOption(),
        TrainCommand.Create(terminal),
        ResynthCommand.Create(terminal),
        new EditCommand(terminal),
        new LiveCommand(terminal),
        PitchCommand.Create(terminal),
        ExtractCommand.Create(terminal),
        SynthCommand.Create(terminal),
        new EvalCommand(terminal),
        ImportCommand.Create(terminal),
        ExportCommand.Create(terminal),
        InfoCommand.Create(terminal),
        DevicesCommand.Create(terminal),
        BenchCommand.Create(terminal),
    };

    private static string[] WithHelpAsOption(string[] arguments) => arguments switch
    {
        [] => ["--help"],
        ["help", .. string[] command] => [.. command, "--help"],
        _ => arguments,
    };

    /// <summary>
    /// Describes wrong usage, or returns null. An unknown word is the likeliest cause of any other parse error, so it
    /// is reported first.
    /// </summary>
    private static string? FindMisuse(ParseResult parsed)
    {
        // The parser takes an unknown option for a path, if the command still lacks one.
        string? word = parsed.CommandResult.Children.OfType<ArgumentResult>()
            .SelectMany(argument => argument.Tokens, (_, token) => token.Value)
            .Where(value => value.StartsWith("--", StringComparison.Ordinal) && !Path.Exists(value))
            .Concat(parsed.Errors.Count > 0 ? parsed.UnmatchedTokens : [])
            .FirstOrDefault();
        if (word is null)
            return parsed.Errors.Count == 0 ? null : string.Join(' ', parsed.Errors.Select(e => e.Message).Distinct());

        Command command = parsed.CommandResult.Command;
        string[] names = word.StartsWith('-')
            ? [.. command.Options.Select(option => option.Name)]
            : [.. command.Subcommands.Select(subcommand => subcommand.Name)];
        if (names.Length == 0)
        {
            bool takesFolder = command.Arguments is [{ Name: "AUDIO" or "FEATURES" or "FILE" }];
            return $"'{word}' is one argument too many."
                + (takesFolder ? " For several files, give their folder or a list." : "");
        }
        return $"'{word}' is not known here."
            + (Recipes.Spelling.Likely(word, names) is { } name ? $" Did you mean {name}?" : "");
    }

    /// <summary>
    /// The message that the user sees for an exception. That of a bug in nsf itself is written for programmers, so it
    /// is shown, with its stack trace, only on request.
    /// </summary>
    public static string Explain(Exception e) => e switch
    {
        OperationCanceledException => "Interrupted.",
        OutOfMemoryException => "Out of memory. Use --memory save, shorter files or a smaller model.",
        DeviceException or NotFiniteNumberException or UsageException => e.Message,
        _ when InputFile.IsFault(e) => e.Message,
        _ when Environment.GetEnvironmentVariable("NSF_TRACE") == "1" => $"{Bug}: {e}",
        _ => $"{Bug} ({e.GetType().Name}). Please report it, with what the command prints under NSF_TRACE=1.",
    };
}
