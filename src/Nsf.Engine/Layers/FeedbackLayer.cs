namespace Nsf.Engine;

/// <summary>
/// Autoregressive generation. For each sample it runs a loop of causal layers on one row, draws from the distribution
/// that they give, and feeds the draw back. The host only queues the work.
/// </summary>
internal sealed record FeedbackLayer : Layer
{
    /// <summary>Each ring starts on a cache line.</summary>
    private const int Alignment = 16;

    private readonly Layer[] loop;
    private readonly Value previous, parameters, output;
    private readonly Sampling sampling;

    // Where each value of the loop, and each history of one, lies in the state.
    private readonly Dictionary<Value, (int Offset, int Rows)> rings = [];

    private FeedbackLayer(Layer[] loop, Value previous, Value parameters, Sampling sampling)
    {
        (this.loop, this.previous, this.parameters, this.sampling) = (loop, previous, parameters, sampling);
        output = parameters.Beside("drawn", 1);
        Value[] inside = [previous, .. loop.SelectMany(layer => layer.Outputs).Distinct()];
        int length = 0;
        foreach (Value value in inside)
        {
            // A value is written straight into its readers' history, which has a row to spare for it.
            Value[] histories = [.. loop.Where(l => l.Inputs[0] == value).Select(l => l.State).OfType<Value>()];
            int rows = 1 + histories.Select(history => history.RowsIn(1, 1)).DefaultIfEmpty().Max();
            foreach (Value name in histories.Append(value))
                rings[name] = (length, rows);
            length = checked(length + ((rows * value.Channels + Alignment - 1) & -Alignment));
        }
        State = new Value($"{output.Name}.rings", Rate.Utterance, length);
        Inputs = [.. loop.SelectMany(layer => layer.Inputs).Except(inside), Noise, OneBest];
    }

    public override Value[] Inputs { get; }

    public override Value[] Outputs => [output];

    public override Value State { get; }

    public override bool HasParameters => true;

    public override long MultiplyAdds => loop.Sum(layer => layer.MultiplyAdds);

    private Value Noise => sampling.Noise.Output;

    private Value OneBest => sampling.OneBest.Output;

    /// <summary>From the graph that predicts samples to one that generates them with the same parameters.</summary>
    /// <param name="taught">Its output is each sample's distribution.</param>
    /// <param name="previous">Its input that holds the sample before, as the distribution codes it.</param>
    /// <param name="sampling">How to draw.</param>
    public static Graph Close(Graph taught, Value previous, Sampling sampling)
    {
        HashSet<Value> dependent = [previous];
        List<Layer> loop = [], before = [];
        foreach (Layer layer in taught.Layers)
        {
            bool isInLoop = layer.Inputs.Any(dependent.Contains);
            (isInLoop ? loop : before).Add(layer);
            dependent.UnionWith(isInLoop ? layer.Outputs : []);
        }
        var feedback = new FeedbackLayer([.. loop], previous, taught.Output, sampling);
        Layer[] layers = [.. before, sampling.Noise, sampling.OneBest, feedback];
        return taught with { Layers = layers, Output = feedback.output };
    }

    public override void Forward(Pass pass)
    {
        var row = new RowPass(this, pass);
        for (; row.Time < pass[output].Time; row.Time++)
        {
            foreach (Layer layer in loop)
                layer.Forward(row);
            var prediction = new Prediction(row[parameters], sampling.Family);
            var draw = new DrawSample(prediction, row[Noise], row[OneBest], row.Next(previous), row[output]);
            pass.Backend.Run(draw);
        }
    }

    /// <summary>One sample of a chunk, as the layers of the loop see it.</summary>
    private sealed class RowPass(FeedbackLayer owner, Pass chunk) : Pass(chunk)
    {
        private readonly Tensor state = chunk.State(owner.State)!.Value;
        private readonly long start = chunk.PositionOf(owner.output);
        private readonly int samples = chunk[owner.output].Time;
        private readonly Dictionary<Value, Tensor> outside =
            owner.Inputs.Append(owner.output).ToDictionary(value => value, value => chunk[value]);

        /// <summary>The sample's place in the chunk.</summary>
        public int Time { get; set; }

        public override Tensor this[Value value] => outside.TryGetValue(value, out Tensor rows)
            ? rows.Slice(Time / (samples / rows.Time), 1)
            : RowAt(value, start + Time);

        public Tensor Next(Value value) => RowAt(value, start + Time + 1);

        public override long PositionOf(Value value) => start + Time;

        public override Tensor? State(Value? value) => value is null ? null : Ring(value);

        /// <summary>The row is in its ring already.</summary>
        public override void Remember(Value input, Value? ring)
        {
        }

        private Tensor RowAt(Value value, long position)
        {
            Tensor ring = Ring(value);
            return ring.Slice((int)(position % ring.Time), 1);
        }

        private Tensor Ring(Value value)
        {
            (int offset, int rows) = owner.rings[value];
            return new Tensor(state.Buffer, state.Offset + offset, 1, rows, value.Channels);
        }
    }
}

/// <summary>What a <see cref="DrawSample"/> takes beside the distribution.</summary>
/// <param name="Family">What the distribution's parameters mean.</param>
/// <param name="Noise">At sample rate.</param>
/// <param name="OneBest">At frame rate: above zero where the likeliest sample is taken.</param>
internal sealed record Sampling(Family Family, NoiseLayer Noise, MixLayer OneBest);
