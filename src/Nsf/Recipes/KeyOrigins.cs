namespace Nsf.Recipes;

/// <summary>Remembers which file or override last set each key, so that an error can name it.</summary>
/// <param name="recipe">The recipe's name, which an error gives if no file or override set the key.</param>
internal sealed class KeyOrigins(string recipe)
{
    private readonly List<(string Key, string Origin)> assignments = [];

    public void Record(string key, string origin) => assignments.Add((key, origin));

    /// <summary>
    /// The file or override that last set any key named in an error message. Where keys conflict, that is the likely
    /// cause.
    /// </summary>
    public string Blame(string sentence)
    {
        HashSet<string> words = [.. sentence.Split(' ').Select(word => word.Trim('.', ',', ':', '(', ')'))];
        return assignments.FindLast(assignment => words.Contains(assignment.Key)).Origin ?? recipe;
    }
}
