namespace Nsf.Cli;

/// <summary>The command line itself is wrong, as opposed to the content of a file that it names.</summary>
internal sealed class UsageException(string message) : Exception(message);
