using System.Diagnostics;
using Nsf.Engine;

namespace Nsf.Benchmark;

/// <summary>Adds up the time that a CPU back end takes over each kind of operation.</summary>
internal sealed class ProfiledBackend(IBackend inner) : IBackend
{
    public Dictionary<string, (int Calls, TimeSpan Time)> Totals { get; } = [];

    public long FreeBytes => inner.FreeBytes;

    public int ChunkSamples => inner.ChunkSamples;

    public int ChunkUnit => inner.ChunkUnit;

    public int LongChunkSamples => inner.LongChunkSamples;

    public DeviceBuffer Allocate(long length) => inner.Allocate(length);

    public void Upload(ReadOnlySpan<float> source, Tensor target) => inner.Upload(source, target);

    public void Download(Tensor source, Span<float> target) => inner.Download(source, target);

    public void Fill(Tensor target, float value)
    {
        long start = Stopwatch.GetTimestamp();
        inner.Fill(target, value);
        Add(Stopwatch.GetElapsedTime(start), nameof(Fill));
    }

    public void Run<TOperation>(in TOperation op)
        where TOperation : struct, IOperation
    {
        long start = Stopwatch.GetTimestamp();
        inner.Run(op);
        Add(Stopwatch.GetElapsedTime(start), typeof(TOperation).Name + op switch
        {
            Convolve one => ShapeOf(one.Weights.Matrix) + (one.IsTiled ? " tiled" : ""),
            ResidualBlock one => ShapeOf(one.First.Weights.Matrix),
            ConvolveBackward one => ShapeOf(one.Matrix),
            Stft one => $" {one.Operands.Framing.DftSize}",
            InverseStft one => $" {one.Operands.Framing.DftSize}",
            SpectralGain one => $" {one.Interpolation.Bins}",
            _ => "",
        });
    }

    public void Dispose() => inner.Dispose();

    private static string ShapeOf(Tensor matrix) => $" {matrix.Batch}x{matrix.Time}x{matrix.Channels}";

    private void Add(TimeSpan time, string name)
    {
        (int calls, TimeSpan before) = Totals.GetValueOrDefault(name);
        Totals[name] = (calls + 1, before + time);
    }
}
