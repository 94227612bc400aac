namespace Nsf.Engine;

/// <summary>
/// A <see cref="Pointwise"/> of one step. Only A has a gradient, and only of a product or a tanh.
/// </summary>
internal sealed record PointwiseLayer(Function Function, OperandSource A, OperandSource B, Value Output) : Layer
{
    public override Value[] Inputs => OperandSource.ValuesOf(A, B);

    public override Value[] Outputs => [Output];

    public override void Forward(Pass pass) =>
        pass.Backend.Run(new Pointwise(A.In(pass), pass[Output], new PointwiseStep(Function, B.In(pass))));

    public override void Backward(TrainingPass pass)
    {
        if (Function is not (Function.Multiply or Function.Tanh) || (B.Value is { } b && pass.NeedsGradient(b)))
            base.Backward(pass);
        (Tensor gradient, bool isWritten) = pass.GradientToSetOrAdd(A.Value!);

        // The slope of a product is B, and that of a tanh is 1 less its square.
        Operand start = Function == Function.Tanh ? new(pass[Output]) : B.In(pass);
        ReadOnlySpan<PointwiseStep> steps =
        [
            new(Function.Multiply, start), new(Function.Subtract, new(null), IsSwapped: true),
            new(Function.Multiply, new(pass.Gradient(Output))), new(Function.Add, new(gradient)),
        ];
        pass.Backend.Run(
            new Pointwise(start, gradient, steps[(Function == Function.Tanh ? 0 : 2)..(isWritten ? 4 : 3)]));
    }
}
