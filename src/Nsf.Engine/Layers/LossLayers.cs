namespace Nsf.Engine;

/// <summary>
/// One term of the training criterion. Its operation finds the loss and the gradient together, so the layer runs once
/// in a step: backwards if a backward pass follows, and otherwise forwards.
/// </summary>
/// <param name="Term">Its place in <see cref="TrainingPass.Losses"/>.</param>
/// <param name="Generated">The value that is scored, and gets the gradient.</param>
internal abstract record LossLayer(int Term, Value Generated) : Layer
{
    private readonly Value loss = new($"loss{Term + 1}", Rate.Utterance, 1);

    public override Value[] Outputs => [loss];

    public override void Forward(Pass pass)
    {
        if (pass is TrainingPass training && pass.Kept(loss) is null)
            Measure(pass, training.Loss(Term), gradient: null);
    }

    public override void Backward(TrainingPass pass) => Measure(pass, pass.Loss(Term), pass.Gradient(Generated));

    protected abstract void Measure(Pass pass, Tensor loss, Tensor? gradient);
}

/// <summary>A <see cref="SpectralDistance"/>. The bands are a constant, packed as a <see cref="BandMatrix"/>.</summary>
internal sealed record SpectralDistanceLayer(
    int Term, Value Generated, Value Natural, Value? SecondDraw, Parameter? Bands, SpectralDistance Options)
    : LossLayer(Term, Generated)
{
    public override Value[] Inputs => SecondDraw is null ? [Generated, Natural] : [Generated, Natural, SecondDraw];

    protected override void Measure(Pass pass, Tensor loss, Tensor? gradient) => pass.Backend.Run(Options with
    {
        Generated = pass[Generated],
        Natural = pass[Natural],
        SecondDraw = SecondDraw is null ? null : pass[SecondDraw],
        Bands = Bands is null ? null : new BandMatrix(pass[Bands], Generated.Channels / 2),
        Loss = loss,
        Gradient = gradient,
    });
}

/// <summary>A <see cref="Likelihood"/>. It must be the only reader of its distributions that has a gradient.</summary>
internal sealed record LikelihoodLayer(int Term, Value Generated, Value Codes, OutputDistribution Kind)
    : LossLayer(Term, Generated)
{
    public float MeanScale { get; init; } = 1;

    public float Weight { get; init; } = 1;

    public override Value[] Inputs => [Generated, Codes];

    protected override void Measure(Pass pass, Tensor loss, Tensor? gradient) => pass.Backend.Run(
        new Likelihood(new Prediction(pass[Generated], Kind) { MeanScale = MeanScale }, pass[Codes], loss)
        {
            Weight = Weight,
            Gradient = gradient,
        });
}

/// <summary>A <see cref="MeanError"/>.</summary>
internal sealed record MeanErrorLayer(int Term, Value Generated, OperandSource Targets, MeanError Options)
    : LossLayer(Term, Generated)
{
    public override Value[] Inputs => OperandSource.ValuesOf(Generated, Targets);

    protected override void Measure(Pass pass, Tensor loss, Tensor? gradient) => pass.Backend.Run(
        Options with { Values = pass[Generated], Targets = Targets.In(pass), Loss = loss, Gradient = gradient });
}
