namespace Nsf.Engine;

/// <summary>
/// The recurrence of one direction of an LSTM with H units. With y' and c' from the step before, and
/// <c>[z, i, f, o] = Input[t] + y' * Recurrent</c>:
/// <code>
/// z = tanh(z);  i = sigmoid(i + peephole[0] * c');  f = sigmoid(f + peephole[1] * c')
/// c = i * z + f * c';  o = sigmoid(o + peephole[2] * c);  y = o * tanh(c)
/// </code>
/// </summary>
/// <param name="Input">[batch, time, 4H]: the input's projection with the bias, in the order z, i, f, o.</param>
/// <param name="Recurrent">[1, H, 4H]</param>
/// <param name="Output">y, [batch, time, H]</param>
internal readonly record struct Lstm(Tensor Input, Tensor Recurrent, Tensor Output) : IOperation
{
    /// <summary>[1, 3, H]. Absent means zeros.</summary>
    public Tensor? Peepholes { get; init; }

    /// <summary>Runs from the last row to the first.</summary>
    public bool Reverse { get; init; }

    /// <summary>[batch, 1, 2H]: y, then c. Read at the start and written at the end. Absent means zeros.</summary>
    public Tensor? State { get; init; }

    /// <summary>[batch, time, 5H]: receives the activated z, i, f and o, then c, for the backward pass.</summary>
    public Tensor? Kept { get; init; }
}

/// <summary>Back-propagation through the time of an <see cref="Lstm"/> that began at zero and kept its gates.</summary>
/// <param name="Forward">The forward operation, whose <c>Input</c> is not read.</param>
/// <param name="OutputGradient">[batch, time, H]</param>
/// <param name="InputGradient">[batch, time, 4H]: receives the input's gradient.</param>
/// <param name="RecurrentGradient">The recurrent weights' gradient is added to this.</param>
/// <param name="PeepholeGradient">The peepholes' gradient is added to this. Present when they are.</param>
internal readonly record struct LstmBackward(
    Lstm Forward, Tensor OutputGradient, Tensor InputGradient, Tensor RecurrentGradient, Tensor? PeepholeGradient)
    : IOperation;
