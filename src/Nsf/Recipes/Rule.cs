using System.Numerics;

namespace Nsf.Recipes;

/// <summary>Checks of a recipe's values. Each gives a sentence that names the keys, or null if all is well.</summary>
internal static class Rule
{
    /// <summary>Upper limits, far above any real use, which keep a typing slip from overflowing a size.</summary>
    public const int MostChannels = 4096, LongestFrame = 1 << 16;

    public static string? Require(bool holds, FormattableString otherwise) =>
        holds ? null : FormattableString.Invariant(otherwise);

    /// <summary>Checks an inclusive range. A null value passes, since it is derived later or unused.</summary>
    public static string? Within(string key, double? value, double lowest, double highest) => Require(
        value is null || (value >= lowest && value <= highest),
        $"{key} is {value}, but must be from {lowest} to {highest}.");

    public static string? AtLeast(string key, double value, double lowest) =>
        Require(value >= lowest, $"{key} is {value}, but must be {lowest} or more.");

    public static string? Positive(string key, double value) =>
        Require(value > 0, $"{key} is {value}, but must be above 0.");

    /// <summary>From 0 up to, but not including, 1.</summary>
    public static string? Fraction(string key, double value) =>
        Require(value is >= 0 and < 1, $"{key} is {value}, but must be at least 0 and below 1.");

    public static string? DftSize(string key, int? size) => Require(
        size is null || (size is >= 4 and <= LongestFrame && BitOperations.IsPow2(size.Value)),
        $"{key} is {size}, but must be a power of two from 4 to {LongestFrame}.");

    public static string? AtMost(string key, double? value, string limitKey, double? limit) => Require(
        !(value > limit), $"{key} ({value}) is more than {limitKey} ({limit}). Lower the one or raise the other.");

    public static string? Below(string key, double? value, string limitKey, double? limit) => Require(
        !(value >= limit), $"{key} ({value}) is not below {limitKey} ({limit}). Lower the one or raise the other.");

    public static string? NotEmpty(string key, int count) => Require(count > 0, $"{key} is empty. Give it an item.");
}
