namespace Nsf.Engine;

/// <summary>One direction of a Bi-LSTM: the projection of its input, then an <see cref="Lstm"/>.</summary>
internal sealed record LstmLayer(Value Input, WeightSet Projection, Parameter Recurrent, Value Output) : Layer
{
    private readonly Value projected = Output.Derive("projected", 4 * Output.Channels);
    private readonly Value gates = Output.Derive("gates", 5 * Output.Channels);
    private readonly Value delta = Output.Derive("delta", 4 * Output.Channels);

    public Parameter? Peepholes { get; init; }

    public bool Reverse { get; init; }

    public override Value[] Inputs => [Input];

    public override Value[] Outputs => [Output];

    public override Value[] Kept => [gates];

    public override Value[] ForwardScratch => [projected];

    /// <summary>The backward pass reuses the projection's value to hold the projection's gradient.</summary>
    public override Value[] BackwardScratch => [projected, delta];

    public override Value? State { get; } = new($"{Output.Name}.state", Rate.Utterance, 2 * Output.Channels);

    public override Order Order => Reverse ? Order.Backwards : Order.Forwards;

    public override bool HasParameters => true;

    public override long MultiplyAdds => Projection.Matrix.Length + Recurrent.Length;

    public override void Forward(Pass pass)
    {
        pass.Backend.Run(new Convolve(pass[Input], pass[Projection], pass[projected]));
        pass.Backend.Run(Operation(pass) with { State = pass.State(State), Kept = pass.Kept(gates) });
    }

    public override void Backward(TrainingPass pass)
    {
        pass.Backend.Run(new LstmBackward(
            Operation(pass) with { Kept = pass[gates] },
            pass.Gradient(Output),
            pass[projected],
            pass.Gradient(Recurrent),
            Peepholes is null ? null : pass.Gradient(Peepholes)));
        var projection = new ConvolveBackward(pass[Input], pass[Projection.Matrix], pass[projected], pass[delta])
        {
            WeightGradient = pass.Gradient(Projection),
        };
        pass.Propagate(projection, Input);
    }

    private Lstm Operation(Pass pass) => new(pass[projected], pass[Recurrent], pass[Output])
    {
        Peepholes = Peepholes is null ? null : pass[Peepholes],
        Reverse = Reverse,
    };
}
