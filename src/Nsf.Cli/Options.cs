using System.CommandLine;
using System.Globalization;
using System.Numerics;
using Nsf.Editing;

namespace Nsf.Cli;

/// <summary>Makes the arguments and options that several commands have, so that they read and fail alike.</summary>
internal static class Options
{
    public static Argument<string> Path(string name, string description)
    {
        var argument = new Argument<string>(name) { Description = description };
        argument.Validators.Add(result =>
        {
            if (result.Tokens is [{ Value: "" }])
                result.AddError($"{name} is empty.");
            if (result.Tokens is [{ Value: "-" }])
                result.AddError($"{name} is '-', but must be a path. WAV or features can be piped in as /dev/stdin.");
        });
        return argument;
    }

    /// <summary>An option whose value may not be empty, as it is when a shell variable is unset.</summary>
    public static Option<string> Text(string name, string valueName, string description) =>
        new Option<string>(name) { HelpName = valueName, Description = description }
            .Refusing(value => value == "" ? $"{name} is empty." : null);

    /// <summary>An option whose value is one of a few words.</summary>
    public static Option<string> Choice(string name, string description, params string[] words) =>
        Text(name, string.Join('|', words), description).Refusing(value => words.Contains(value)
            ? null
            : $"{name} is '{value}', but must be {string.Join(", ", words[..^1])} or {words[^1]}.");

    /// <summary>
    /// Adds a validator: a value for which <paramref name="fault"/> returns a message is a usage error.
    /// </summary>
    public static Option<string> Refusing(this Option<string> option, Func<string, string?> fault)
    {
        option.Validators.Add(result =>
        {
            if (result.Tokens is [{ } token] && fault(token.Value) is { } sentence)
                result.AddError(sentence);
        });
        return option;
    }

    /// <summary>The required <c>-o</c>.</summary>
    public static Option<string> Output(string valueName, string description)
    {
        Option<string> option = Text("--output", valueName, description);
        option.Aliases.Add("-o");
        option.Required = true;
        return option;
    }

    public static Option<int?> Threads() =>
        Number("--threads", "N", "CPU threads; without it, all cores", (1, CpuDevice.MostThreads));

    public static Option<string> Model(string otherwise) => Text(
        "--model", "MODEL", $"A bundled model, world, a model file or a run's folder; without it, {otherwise}");

    public static Option<string> Mel() => Text(
        "--mel", "PRESET|FILE",
        "The log-mels' convention: a toolkit's config.json or YAML, or "
        + $"{string.Join(", ", Signal.MelPresets.All.Keys)}");

    public static Option<ulong?> Seed() =>
        Number("--seed", "N", "Chooses the random draws; without it, 0", (0UL, ulong.MaxValue));

    public static Option<double?> PitchShift() => Number(
        "--pitch-shift", "SEMITONES", "Raise the pitch, or lower it if negative",
        (-SynthesisOptions.LargestPitchShift, SynthesisOptions.LargestPitchShift));

    public static Option<double?> FormantShift() => Number(
        "--formant-shift", "SEMITONES", "Raise the formants, or lower them if negative",
        (-EditOptions.LargestFormantShift, EditOptions.LargestFormantShift));

    public static Option<string> Snap() =>
        Text("--snap", "TONIC:MODE", "Move each note to the nearest of a scale, such as A:minor or chromatic")
            .Refusing(value => Scale.Parse(value) is null ? $"--snap is '{value}', but must be {Scale.Forms}." : null);

    public static Option<bool> Json() => new("--json") { Description = "Print JSON" };

    /// <summary>The repeatable <c>--set KEY=VALUE</c>.</summary>
    public static Option<string[]> Overrides() =>
        new("--set") { HelpName = "KEY=VALUE", Description = "Change a recipe key; may be repeated" };

    /// <summary>A number within a range, in any locale. Its value is null where it is not given.</summary>
    public static Option<T?> Number<T>(string name, string valueName, string description, (T Lowest, T Highest) range)
        where T : struct, INumber<T> => new(name)
        {
            HelpName = valueName,
            Description = description,
            CustomParser = result =>
            {
                string text = result.Tokens[0].Value;
                if (T.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out T value)
                    && value >= range.Lowest && value <= range.Highest)
                {
                    return value;
                }
                result.AddError(FormattableString.Invariant(
                    $"{name} is '{text}', but must be a number from {range.Lowest} to {range.Highest}."));
                return null;
            },
        };
}
