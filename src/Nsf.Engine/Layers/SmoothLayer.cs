namespace Nsf.Engine;

/// <summary>A <see cref="Smooth"/>.</summary>
internal sealed record SmoothLayer(Value Input, int Width, Edges Edges, Value Output) : Layer
{
    /// <summary>
    /// Whether the average ends at its output's row. Otherwise it is centred, and an even width reaches one row further
    /// ahead than back.
    /// </summary>
    public bool IsCausal { get; init; }

    public int Back => IsCausal ? Width - 1 : (Width - 1) / 2;

    public int Ahead => Width - 1 - Back;

    public override Value[] Inputs => [Input];

    public override Value[] Outputs => [Output];

    public override Halo HaloOf(Value input) => new(Back, Ahead);

    public override void Forward(Pass pass) => pass.Backend.Run(Operation(pass));

    public override void Backward(TrainingPass pass) =>
        pass.Backend.Run(new SmoothBackward(Operation(pass), pass.Gradient(Output), pass.Gradient(Input)));

    private Smooth Operation(Pass pass) =>
        new(pass[Input], pass[Output], Width, Edges) { Back = Back, Halo = pass.HaloOf(Input) };
}
