namespace Nsf.Recipes;

/// <summary>Suggests what a mistyped name meant.</summary>
internal static class Spelling
{
    /// <summary>
    /// The name nearest to the word by edit distance. Names that start with the word come before all others.
    /// </summary>
    public static string Nearest(string word, IEnumerable<string> names) => names.MinBy(name => (
        !name.StartsWith(word, StringComparison.OrdinalIgnoreCase),
        EditDistance(word.ToLowerInvariant(), name.ToLowerInvariant())))!;

    /// <summary>The nearest name, if the word starts it or has at most half of its letters wrong.</summary>
    public static string? Likely(string word, IEnumerable<string> names) =>
        Nearest(word, names) is { } name
        && (name.StartsWith(word, StringComparison.Ordinal)
            || 2 * EditDistance(word.ToLowerInvariant(), name) <= word.TrimStart('-').Length)
            ? name
            : null;

    /// <summary>Levenshtein's distance, a row at a time.</summary>
    private static int EditDistance(string a, string b)
    {
        int[] row = [.. Enumerable.Range(0, b.Length + 1)];
        foreach (char letter in a)
        {
            int diagonal = row[0]++;
            for (int j = 1; j <= b.Length; j++)
            {
                int replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
                diagonal = row[j];
                row[j] = Math.Min(replaced, Math.Min(row[j], row[j - 1]) + 1);
            }
        }
        return row[^1];
    }
}
