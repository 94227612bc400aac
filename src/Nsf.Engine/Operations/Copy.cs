namespace Nsf.Engine;

/// <summary>
/// Row by row, <c>target[TargetChannel + c] = Keep * target[TargetChannel + c] + Scale * source[SourceChannel + c]</c>
/// for c below <paramref name="Channels"/>. With <see cref="Keep"/> 0 the target is not read. This concatenates,
/// slices, adds and averages. Source and target have equal rows, and may be the same channels of one tensor.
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

    public float Keep { get; init; }
}
