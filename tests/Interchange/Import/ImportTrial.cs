using Nsf.Formats;
using Nsf.Interchange;
using Nsf.Models;

namespace Nsf.Tests;

/// <summary>Imports bytes as a file, which must read or be refused by its name, within a bound on memory.</summary>
internal static class ImportTrial
{
    /// <summary>The files are under a megabyte.</summary>
    private const long MostBytesAllocated = 16 << 20;

    public static Model Read(byte[] content)
    {
        using var folder = new TemporaryFolder();
        File.WriteAllBytes(folder["network"], content);
        return Importer.Read(folder["network"]);
    }

    /// <summary>The error's message, or null if the file reads.</summary>
    public static string Refusal(byte[] content)
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        string message = null;
        try
        {
            Read(content);
        }
        catch (InvalidDataException e)
        {
            message = e.Message;
        }
        Assert.That(GC.GetAllocatedBytesForCurrentThread() - before, Is.LessThan(MostBytesAllocated));
        Assert.That(message, Is.Null.Or.Match(@"(?s)^Cannot import \S.*network: .*\.$"));
        return message;
    }

    /// <param name="original">A file that reads.</param>
    /// <param name="trials">A quarter of them cut it short, and the others alter one to three bytes.</param>
    /// <param name="span">Bytes are altered among this many at the start.</param>
    public static void Mutate(byte[] original, int trials, int span)
    {
        // Without its trailer, a gzip file still has all of its content.
        const int Trailer = 16;
        var random = new Random(1);
        Assert.That(Refusal(original), Is.Null);
        for (int trial = 0; trial < trials; trial++)
        {
            byte[] altered = trial % 4 == 0 ? original[..random.Next(original.Length - Trailer)] : [.. original];
            for (int change = 0; change < trial % 4; change++)
                altered[random.Next(span)] = random.Next(2) == 0 ? (byte)random.Next(256) : original[random.Next(span)];
            string refusal = Refusal(altered);
            if (trial % 4 == 0)
                Assert.That(refusal, Is.Not.Null);
        }
    }

    public static void AssertSame(Model expected, Model actual)
    {
        Assert.That(actual.Recipe.ToToml(), Is.EqualTo(expected.Recipe.ToToml()));
        Assert.That(actual.Statistics.Mean, Is.EqualTo(expected.Statistics.Mean));
        Assert.That(actual.Statistics.Deviation, Is.EqualTo(expected.Statistics.Deviation));
        Assert.That(actual.Weights.Keys, Is.EquivalentTo(expected.Weights.Keys));
        foreach ((string name, NamedTensor tensor) in expected.Weights)
            Assert.That(Difference.Largest(tensor.Values, actual.Weights[name].Values), Is.Zero, name);
    }
}
