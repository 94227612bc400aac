using Nsf.Cli;
using Nsf.Formats;
using Nsf.Models;

namespace Nsf.Tests;

/// <summary>A truncated or altered file reads, or is refused by name, and never allocates on a header's word.</summary>
internal sealed class FileMutationTests
{
    private const int Mutations = 600;

    /// <summary>The files are a few kilobytes; this leaves room for buffers and for parsing a recipe.</summary>
    private const long MostBytesAllocated = 4 << 20;

    private static readonly string Fixtures = Path.Combine(Repository.Root, "tests", "Nsf", "Fixtures");

    [Test]
    public void Model_files() => Mutate(
        File.ReadAllBytes(Path.Combine(Fixtures, "model-v1.safetensors")), "m.safetensors",
        path => ModelInfo.Of(ModelFile.Read(path)));

    [TestCase("features-v1.npz")]
    [TestCase("numpy-compressed.npz")]
    public void Archives(string name)
    {
        var recipe = Recipe.Load("nsf", "features.kind=mel", "features.bands=4");
        Mutate(
            File.ReadAllBytes(Path.Combine(Fixtures, name)), name, path => Features.Load(path, recipe, f0Path: path));
    }

    [Test]
    public void Arrays() => Mutate(NpyBytes.Of(new float[24], "1, 4, 6", "<f8", isFortran: true), "a.npy", Npy.Read);

    [TestCase("200000000,", "cut short")]
    [TestCase("999999999, 999999999, 999999999", "claims over")]
    public void An_array_that_claims_more_than_it_holds_is_refused(string shape, string expected)
    {
        using var folder = new TemporaryFolder();
        byte[] npy = NpyBytes.Of([1, 2], shape);
        Assert.That(Refusal(folder["a.npy"], npy, Npy.Read), Does.Contain(expected));
        Assert.That(
            Refusal(folder["a.npz"], NpyBytes.Compressed(("f0", npy)), FeatureArchive.Read), Does.Contain(expected));
    }

    [Test]
    public void A_tensor_that_claims_more_than_the_file_holds_is_refused()
    {
        using var folder = new TemporaryFolder();
        ReadOnlySpan<byte> header = """{"w":{"dtype":"F32","shape":[200000000],"data_offsets":[0,800000000]}}"""u8;
        byte[] file = [.. BitConverter.GetBytes((long)header.Length), .. header, 0, 0, 0, 0];
        Assert.That(Refusal(folder["m"], file, Safetensors.Read), Does.Contain("ends within the tensor w"));
    }

    private static void Mutate(byte[] original, string name, Func<string, object> read)
    {
        using var folder = new TemporaryFolder();
        var random = new Random(1);
        byte AnyByteOrDigit() => (byte)(random.Next(2) == 0 ? random.Next(256) : '0' + random.Next(10));
        Assert.That(Refusal(folder[name], original, read), Is.Null);
        for (int i = 0; i < Mutations; i++)
        {
            if (i % 4 == 0)
            {
                Assert.That(Refusal(folder[name], original[..random.Next(original.Length)], read), Is.Not.Null);
                continue;
            }
            byte[] altered = [.. original];
            for (int change = 0; change < i % 4; change++)
                altered[random.Next(altered.Length)] = AnyByteOrDigit();
            Refusal(folder[name], altered, read);
        }
    }

    /// <summary>The error's message, or null if the file reads.</summary>
    private static string Refusal(string path, byte[] content, Func<string, object> read)
    {
        File.WriteAllBytes(path, content);
        long before = GC.GetAllocatedBytesForCurrentThread();
        string message = null;
        try
        {
            read(path);
        }
        catch (InvalidDataException e)
        {
            message = e.Message;
        }
        Assert.That(GC.GetAllocatedBytesForCurrentThread() - before, Is.LessThan(MostBytesAllocated));
        Assert.That(message, Is.Null.Or.Contain(path));
        return message;
    }
}
