namespace Nsf.Engine;

/// <summary>The mean absolute or squared difference of some values from their targets, times a weight.</summary>
/// <param name="Values">Of any shape.</param>
/// <param name="Targets">A tensor of the same shape, or one number. They get no gradient.</param>
/// <param name="IsSquared">Whether the differences are squared.</param>
/// <param name="Loss">One float, which receives the loss.</param>
internal readonly record struct MeanError(Tensor Values, Operand Targets, bool IsSquared, Tensor Loss) : IOperation
{
    public float Weight { get; init; } = 1;

    /// <summary>
    /// The loss's gradient with respect to the values is added to this. It is 0 where they are equal.
    /// </summary>
    public Tensor? Gradient { get; init; }

    /// <summary>What each difference counts for.</summary>
    public float Share => Weight / Values.Length;
}
