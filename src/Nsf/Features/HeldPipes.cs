using Nsf.Formats;
using Nsf.Signal;

namespace Nsf;

/// <summary>
/// Copies pipes to temporary files. Until this is disposed, <see cref="InputFile.Open"/> gives the copy for the pipe's
/// path, so readers that seek, or that open a file twice, can read it.
/// </summary>
internal sealed class HeldPipes : IDisposable
{
    private const long LargestBytes = (long)Npy.LargestCount * sizeof(double);

    private readonly List<string> held = [];

    /// <param name="paths">Those that are not pipes are left alone.</param>
    /// <param name="cancellation">Is checked between blocks.</param>
    public HeldPipes(IEnumerable<string?> paths, CancellationToken cancellation)
    {
        try
        {
            foreach (string path in paths.OfType<string>().Distinct().Where(File.Exists))
                Hold(path, cancellation);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public void Dispose()
    {
        foreach (string path in held)
        {
            if (InputFile.PipeCopies.TryRemove(path, out FileStream? copy))
                copy.Dispose();
        }
    }

    private void Hold(string path, CancellationToken cancellation)
    {
        using FileStream pipe = File.OpenRead(path);
        if (pipe.CanSeek)
            return;
        FileStream copy = InputFile.PipeCopies[path] = TemporaryFile.Create();
        held.Add(path);
        byte[] block = new byte[1 << 16];
        for (int count; (count = pipe.Read(block)) > 0;)
        {
            cancellation.ThrowIfCancellationRequested();
            if (copy.Position + count > LargestBytes)
                throw new InvalidDataException($"{path} gives over {LargestBytes >> 30} GiB. Split it into parts.");
            TemporaryFile.Write(copy, block.AsSpan(0, count));
        }
        if (copy.Position == 0)
            throw new InvalidDataException($"{path} is an empty pipe. Check the command that writes to it.");
    }
}
