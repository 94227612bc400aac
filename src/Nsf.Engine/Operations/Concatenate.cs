using System.Runtime.CompilerServices;

namespace Nsf.Engine;

/// <summary>
/// Sets the output's channels, from one on, to those of some operands side by side. Each has a tensor, with the
/// output's rows.
/// </summary>
internal readonly struct Concatenate : IOperation
{
    public const int MostParts = Pointwise.MostSteps + 1;

    private readonly PartArray parts;

    public Concatenate(Tensor output, int firstChannel, params ReadOnlySpan<Operand> parts)
    {
        (Output, FirstChannel, Count) = (output, firstChannel, parts.Length);
        parts.CopyTo(this.parts);
        foreach (Operand part in parts)
            Channels += part.Channels;
    }

    public Tensor Output { get; }

    public int FirstChannel { get; }

    /// <summary>The channels of all the parts.</summary>
    public int Channels { get; }

    public int Count { get; }

    public Operand this[int part] => parts[part];

    [InlineArray(MostParts)]
    public struct PartArray
    {
        private Operand first;
    }
}
