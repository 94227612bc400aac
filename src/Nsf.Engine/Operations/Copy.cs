namespace Nsf.Engine;

/// <summary>
/// Row by row, some channels of the target become <c>TargetScale * target + Scale * source</c>, with as many channels
/// of the source. With <see cref="TargetScale"/> 0 the target is not read. This concatenates, slices, adds and
/// averages. Source and target have equal rows, and may be the same channels of one tensor.
/// </summary>
internal readonly record struct Copy(Tensor Source, Tensor Target, int Channels) : IOperation
{
    public Copy(Tensor source, Tensor target)
        : this(source, target, source.Channels)
    {
    }

    public int SourceChannel { get; init; }

    public int TargetChannel { get; init; }

    public float Scale { get; init; } = 1;

    public float TargetScale { get; init; }
}
