namespace Nsf.Engine;

/// <summary>
/// Pads a signal by reflection, and deals its samples out in turn to several shorter signals, which follow one another
/// in the output. With a period of 1, it only pads.
/// <code>
/// output[phase * Rows + row] = stretch[row * Period + phase - Before]
/// </code>
/// The stretch is the input less what is trimmed at each end. It is mirrored about its end samples, which are not
/// repeated, and it is longer than the padding on either side.
/// </summary>
/// <param name="Input">[batch, time, 1]</param>
/// <param name="Output">[batch, period x rows, 1]</param>
/// <param name="Period">The number of shorter signals.</param>
internal readonly record struct FoldSignal(Tensor Input, Tensor Output, int Period) : IOperation
{
    /// <summary>The samples of padding before the stretch. The output's length decides those after it.</summary>
    public int Before { get; init; }

    /// <summary>The samples at each end of the input that are left out.</summary>
    public int Trim { get; init; }

    public int Rows => Output.Time / Period;

    public int StretchLength => Input.Time - 2 * Trim;
}

/// <summary>Adds to the input's gradient. The operation's tensors are the gradients.</summary>
internal readonly record struct FoldSignalBackward(FoldSignal Gradients) : IOperation;
