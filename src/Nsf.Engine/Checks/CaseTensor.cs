namespace Nsf.Engine;

internal enum CaseRole
{
    /// <summary>Must not change.</summary>
    Input,

    /// <summary>Written by the forward call.</summary>
    Result,

    /// <summary>Written by the forward call, with no rounding.</summary>
    ExactResult,

    /// <summary>The gradient of the case's objective.</summary>
    Gradient,

    /// <summary>Undefined afterwards.</summary>
    Scratch,
}

/// <summary>A tensor of a case, and what it held before the calls.</summary>
internal sealed record CaseTensor(string Name, Tensor Tensor, CaseRole Role, float[] Initial)
{
    /// <summary>The input that a gradient belongs to.</summary>
    public Tensor? Variable { get; init; }

    /// <summary>What a gradient is added to. Absent means zeros.</summary>
    public float[]? Addend { get; init; }
}

/// <summary>A term of the objective that a case differentiates: the dot product of an output with weights.</summary>
internal sealed record ObjectiveTerm(Tensor Output, float[] Weights);

/// <summary>What a back end left in a tensor.</summary>
internal sealed record TensorOutcome(CaseTensor Declared, float[] Values, bool GuardsIntact)
{
    /// <summary>
    /// The least magnitude by which a tolerance is scaled. Cases keep their values near 1, so a smaller result comes
    /// from cancellation, and has the rounding error of its larger terms.
    /// </summary>
    public const double LeastScale = 0.25;

    /// <summary>Describes an overwritten guard or a changed input, or returns null if there is neither.</summary>
    public string? Damage()
    {
        if (!GuardsIntact)
            return $"memory beside the {Declared.Name} was overwritten";
        return Declared.Role == CaseRole.Input && !Values.AsSpan().SequenceEqual(Declared.Initial)
            ? $"the {Declared.Name}, an input, was changed"
            : null;
    }

    /// <summary>
    /// Describes the first value whose error exceeds the tolerance times the largest expected magnitude, or returns
    /// null.
    /// </summary>
    public string? DifferenceFrom(float[] expected, double tolerance)
    {
        double scale = Math.Max(expected.Max(Math.Abs), LeastScale);
        double allowed = Declared.Role == CaseRole.ExactResult ? 0 : tolerance * scale;
        for (int i = 0; i < expected.Length; i++)
        {
            // Written so that a NaN on either side fails.
            if (Math.Abs((double)Values[i] - expected[i]) <= allowed)
                continue;
            (int row, int channel) = Math.DivRem(i, Declared.Tensor.Channels);
            (int sequence, int time) = Math.DivRem(row, Declared.Tensor.Time);
            return FormattableString.Invariant(
                $"{Declared.Name}[{sequence}, {time}, {channel}] is {Values[i]}, not {expected[i]} +- {allowed:G2}");
        }
        return null;
    }
}
