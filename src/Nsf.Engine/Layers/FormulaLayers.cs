namespace Nsf.Engine;

/// <summary>One number in every place.</summary>
internal sealed record FillLayer(float Number, Value Output) : Layer
{
    public override Value[] Inputs => [];

    public override Value[] Outputs => [Output];

    public override void Forward(Pass pass) => pass.Backend.Fill(pass[Output], Number);
}

/// <summary>Each row takes the one so many rows later. Beyond its ends the input is held, or else zero.</summary>
internal sealed record ShiftLayer(Value Input, int Rows, bool Holds, Value Output) : Layer
{
    public override Value[] Inputs => [Input];

    public override Value[] Outputs => [Output];

    public override Halo HaloOf(Value input) => new(Math.Max(-Rows, 0), Math.Max(Rows, 0));

    public override void Forward(Pass pass) => pass.Backend.Run(
        new Smooth(pass[Input], pass[Output], 1, Holds ? Edges.Hold : Edges.Zero)
        {
            Back = -Rows,
            Halo = pass.HaloOf(Input),
        });
}

/// <summary>An <see cref="Interpolate"/>.</summary>
internal sealed record InterpolateLayer(OperandSource Curves, OperandSource Places, Value Output) : Layer
{
    public override Value[] Inputs => OperandSource.ValuesOf(Curves, Places);

    public override Value[] Outputs => [Output];

    public override void Forward(Pass pass) =>
        pass.Backend.Run(new Interpolate(Curves.In(pass).Tensor!.Value, Places.In(pass).Tensor!.Value, pass[Output]));
}

/// <summary>An <see cref="Envelope"/>.</summary>
internal sealed record EnvelopeLayer(Value Levels, Value Widths, Parameter Grid, Value Output) : Layer
{
    public override Value[] Inputs => [Levels, Widths];

    public override Value[] Outputs => [Output];

    public override void Forward(Pass pass) =>
        pass.Backend.Run(new Envelope(pass[Levels], pass[Widths], pass[Grid], pass[Output]));
}

/// <summary>A <see cref="Peak"/>.</summary>
internal sealed record PeakLayer(Value Logits, Value Output) : Layer
{
    public override Value[] Inputs => [Logits];

    public override Value[] Outputs => [Output];

    public override bool StopsGradient => true;

    public override void Forward(Pass pass) => pass.Backend.Run(new Peak(pass[Logits], pass[Output]));
}

/// <summary>A <see cref="FillGaps"/>. A gap may be of any length, so it needs the whole utterance.</summary>
internal sealed record FillGapsLayer(Value Input, Value Output) : Layer
{
    public override Value[] Inputs => [Input];

    public override Value[] Outputs => [Output];

    public override Order Order => Order.Whole;

    public override void Forward(Pass pass) => pass.Backend.Run(new FillGaps(pass[Input], pass[Output]));
}
