using Nsf.Engine;
using Nsf.Recipes;
using Nsf.Signal;

namespace Nsf.Models;

/// <summary>
/// A source-filter model whose stages work on short-time spectra. A condition network shapes pulses and noise into a
/// first signal. Each stage then measures how far that signal's log-mels are from the given ones, and filters it.
/// </summary>
/// <remarks>
/// The network's rows are cells: the bands of one frame, then those of the next. So a convolution across bands has a
/// small dilation, and one across frames is dilated by the number of bands. All bands share their weights, which is why
/// the model learns from little data, and carries over to other voices and pitches.
/// </remarks>
internal sealed class SpectralStagesModel : ModelFamily
{
    /// <summary>The slope of every rectifier below zero.</summary>
    private const float Leak = 0.1f;

    /// <summary>The largest log-mel error that one round of filtering corrects, in nepers: 35 dB.</summary>
    private const float LargestError = 4;

    /// <summary>The largest gain or phase that a head gives, and the largest log scale of an error.</summary>
    private const float LargestOutput = 4, LargestLogScale = 1.5f;

    /// <summary>
    /// Scales a head's initial weights. With its outputs near zero, the model is already a plain signal-processing
    /// vocoder.
    /// </summary>
    private const float HeadGain = 0.03f;

    /// <summary>
    /// Scale factors for the weights of the mixture's head and the stages' heads, and for the inputs of the convolution
    /// over a whole frame. These layers move many gains at once, so at the hidden layers' learning rate their steps
    /// would be larger than the errors to be learnt.
    /// </summary>
    private const float MixtureScale = 0.5f, StageScale = 0.125f, OnsetScale = 0.5f, FrameScale = 0.25f;

    /// <summary>
    /// Scales a residual branch's initial weights, so that it starts smaller than the signal that it is added to.
    /// </summary>
    private const float BranchGain = 0.5f;

    /// <summary>
    /// A model for any convention has the recipe's whole smoothing at a <see cref="MelBands.WindowSeconds"/> of the first
    /// of these, which is a 25 ms Blackman window's, and none from the second on, a 36 ms Hann window's.
    /// </summary>
    private const double FlickeringSeconds = 0.0145, SteadySeconds = 0.024;

    /// <summary>
    /// A model for any convention lowers the log scales of its errors by this, and widens their range by as much. It can
    /// then all but ignore an error, as it must where the window is too short to resolve a low voice's harmonics.
    /// </summary>
    private const float Distrust = 1.25f;

    /// <summary>A model for any convention sees each whole frame at these frequencies, from 74 Hz to 7.4 kHz.</summary>
    private static readonly double[] ContextHz =
        [.. Enumerable.Range(0, 48).Select(i => 700 * double.ExpM1(0.1 + 0.05 * i))];

    private readonly SpectralStagesSettings settings;
    private readonly float smoothing;
    private readonly GraphBuilder graph;
    private readonly SpectralFilters frames;
    private readonly Subframes? subframes;
    private readonly Parameter bank;

    public SpectralStagesModel(SpectralStagesSettings settings, SourceSettings source, MelSettings mel)
    {
        (this.settings, graph, Bands) = (settings, new GraphBuilder(mel.Hop), new MelBands(mel));
        Inputs = new StageInputs(mel, Bands, source.VoicingThreshold, graph, settings.AnyConvention);
        bank = graph.Constant("bank", Bands.Bank);
        frames = SpectralFilters.OfFrames(graph, Bands, mel, Inputs.Centre);
        double lead = settings.AnyConvention && mel.Framing != MelFraming.MidHop ? 0.5 : 0;
        if (settings.Subframes > 0)
            subframes = new Subframes(graph, Bands, mel.Hop, settings.Subframes, lead);
        double brevity = Math.Clamp((SteadySeconds - Bands.WindowSeconds) / (SteadySeconds - FlickeringSeconds), 0, 1);
        smoothing = (float)(settings.Smoothing * (settings.AnyConvention ? brevity : 1));

        var mixed = MixedSource.Build(graph, Inputs.Pitch, mel.Hop, mel.SampleRate);
        Value pulses = frames.Analyse("pulses", mixed.Pulses);
        Value hidden = Condition(pulses), target = graph.Sum("target", Cell(StageInputs.Level));
        var estimate = new Estimate(FirstSignal(hidden, pulses, mixed), Before: null);
        for (int stage = 1; stage <= settings.Stages; stage++)
            (hidden, estimate) = Stage(stage, hidden, estimate, target);
        Value signal = estimate.Signal;
        if (settings.OnsetSubframes is > 0 and int gains)
        {
            graph.BeginStage();
            Value error = Error("onsets", frames.Analyse("onsets", signal), target);
            Value head = Head("onsets", Refine("onsets", hidden, error), gains, OnsetScale);
            signal = new Subframes(graph, Bands, mel.Hop, gains, lead).Shape("onsets.subframes", signal, Output(head, 0, gains));
        }
        Graph = graph.Build(signal);
    }

    public override Graph Graph { get; }

    public MelBands Bands { get; }

    public StageInputs Inputs { get; }

    public override int InputReach => Inputs.HeldFrames + 1;

    /// <summary>
    /// Half a window. The given log-mels there include samples from beyond the segment, so the errors that the stages
    /// measure are false.
    /// </summary>
    protected override int UnscoredSamples => Bands.Window.Length / 2;

    public override bool TryWriteInput(Value input, Frames features, int frame, Span<float> values)
    {
        if (input == Inputs.Cells)
            Inputs.WriteCells(features, frame, values);
        else
            Inputs.WritePitch(features.F0.Span, frame, values);
        return true;
    }

    /// <summary>Some channels of a head, scaled to nepers or radians.</summary>
    private static Slice Output(Value head, int first, int count = 1) => new(head, first, count, LargestOutput);

    private Slice Cell(int channel) => new(Inputs.Cells, channel, 1);

    /// <summary>The hidden state of each cell, from the features and from where the pulses' harmonics fall.</summary>
    private Value Condition(Value pulses)
    {
        // The troughs are the pulses' levels negated. A voiced frame's fine structure is low where they are high.
        Value troughs = Error("pulses", pulses, graph.Sum("pulses.zero", Cell(StageInputs.Level) with { Scale = 0 }));
        Value fine = graph.Sum("condition.fine", Cell(StageInputs.FineStructure));
        Value agreement = graph.Amplify("condition.agreement", fine, new Slice(troughs, 0, 1, -1));

        Value pairs = graph.Concatenate(
            "condition.pairs", Cell(StageInputs.ScaledLevel) with { Scale = FrameScale },
            new(agreement, 0, 1, FrameScale));
        Value whole = graph.Reshape("condition.whole", pairs, 2 * Bands.Count);
        if (settings.AnyConvention)
        {
            float[] pooling = Bands.Pooling(ContextHz);
            float[] both = new float[4 * pooling.Length];
            for (int i = 0; i < pooling.Length; i++)
            {
                int at = i / ContextHz.Length * 4 * ContextHz.Length + i % ContextHz.Length * 2;
                both[at] = both[at + 2 * ContextHz.Length + 1] = pooling[i];
            }
            whole = graph.Multiply("condition.pooled", whole, graph.FixedWeights("condition.pooling", whole.Channels, both));
        }
        Value context = graph.Add(Convolution("condition.frame", whole, dilation: 1, BranchGain));

        const int First = StageInputs.ScaledLevel;
        var given = new Slice(Inputs.Cells, First, Inputs.Channels - First);
        Value cells = graph.Concatenate("condition.inputs", given, troughs, agreement);
        Value hidden = graph.Add(Convolution("condition.cell", cells, dilation: 1) with { Condition = context });
        foreach ((int index, int dilation) in settings.Dilations.Index())
            hidden = Block($"condition.block{index + 1}", hidden, dilation);
        return hidden;
    }

    /// <summary>The sum of the three sources, each filtered by the envelope with a correction of its own.</summary>
    private Value FirstSignal(Value hidden, Value pulses, MixedSource source)
    {
        const int PulseGain = 0, NoiseGain = 1, BurstGain = 2, Phase = 3;
        Value head = Head("mixture", hidden, outputs: 4, MixtureScale);
        Value envelope = graph.Sum("envelope", Cell(StageInputs.Envelope));
        Value Gain(string name, int channel) =>
            graph.Sum(name, envelope, Output(head, channel) with { Scale = 2 * LargestOutput });

        Value spectra = graph.Reshape("envelope.frames", envelope, Bands.Count);
        WeightSet toPhase = graph.FixedWeights("envelope.phase", Bands.Count, Bands.MinimumPhase());
        Value minimum = graph.Reshape("envelope.phase_cells", graph.Multiply("envelope.phase", spectra, toPhase), 1);
        Value phase = graph.Sum("mixture.phase", minimum, Output(head, Phase));

        Value sum = frames.Filter("pulses", pulses, Gain("pulses.gain", PulseGain), phase);
        sum = frames.Filter("noise", frames.Analyse("noise", source.Noise), Gain("noise.gain", NoiseGain), null, sum);
        Value bursts = frames.Analyse("bursts", source.Bursts);
        return frames.Synthesise(
            "mixture", frames.Filter("bursts", bursts, Gain("bursts.gain", BurstGain), phase, sum));
    }

    /// <summary>
    /// Adds one stage, which is several rounds of analysis, filtering and synthesis. The network sees the signal's
    /// log-mel error r once, and gives each round an offset a and a log scale b. A round filters the signal by the log
    /// gains <c>r exp(b) + a</c>, with r measured afresh. The first round also shifts the phases.
    /// </summary>
    private (Value Hidden, Estimate Estimate) Stage(int number, Value hidden, Estimate estimate, Value target)
    {
        graph.BeginStage();
        string stage = $"stage{number}", name = $"{stage}.round1";
        Value spectra = frames.Analyse(name, Extrapolate(name, estimate)), error = Error(name, spectra, target);
        hidden = Refine(stage, hidden, error);

        int phase = 2 * settings.Rounds, quickGains = number < settings.Stages ? settings.Subframes : 0;
        Value head = Head(stage, hidden, phase + 1 + quickGains, StageScale);
        for (int round = 0; round < settings.Rounds; round++)
        {
            if (round > 0)
            {
                name = $"{stage}.round{round + 1}";
                spectra = frames.Analyse(name, Extrapolate(name, estimate));
                error = Error(name, spectra, target);
            }
            float distrust = settings.AnyConvention ? Distrust : 0;
            var logScale = new Slice(head, 2 * round + 1, 1, LargestLogScale + distrust);
            Value trusted = Smooth(error);
            if (distrust > 0)
                trusted = graph.Sum($"{name}.trusted", new Slice(trusted, 0, 1, MathF.Exp(-distrust)));
            Value coefficients = graph.Concatenate($"{name}.coefficients", Output(head, 2 * round), logScale);
            Value gains = graph.Add(new TransformLayer(trusted, coefficients, error.Derive("gain")));
            Value? turn = round == 0 ? graph.Sum($"{name}.phase", Output(head, phase)) : null;
            Value signal = frames.Synthesise(name, frames.Filter(name, spectra, gains, turn));
            if (round == 0 && quickGains > 0)
                signal = subframes!.Shape($"{stage}.subframes", signal, Output(head, phase + 1, quickGains));
            estimate = new Estimate(signal, number == 1 && round == 0 ? null : estimate.Signal);
        }
        return (hidden, estimate);
    }

    /// <summary>
    /// The input of a round: the last round's result, extrapolated in the direction that it moved. As in fast
    /// Griffin-Lim (Perraudin, Balazs and Søndergaard, 2013), this brings the log-mels to their target in far fewer
    /// rounds.
    /// </summary>
    private Value Extrapolate(string name, Estimate estimate)
    {
        float momentum = (float)settings.Momentum;
        return estimate.Before is { } before && momentum > 0
            ? graph.Sum($"{name}.start", new Slice(estimate.Signal, 0, 1, 1 + momentum), new(before, 0, 1, -momentum))
            : estimate.Signal;
    }

    /// <summary>
    /// Mixes each frame's error with its neighbours'. In short frames the error flickers with the places of the
    /// pulses, which are not the recording's. Correcting that flicker would only distort the voice.
    /// </summary>
    private Value Smooth(Value error)
    {
        float share = smoothing;
        if (share == 0)
            return error;
        WeightSet taps = graph.FixedWeights($"{error.Name}.smooth", inputs: 1, [share, 1 - 2 * share, share], taps: 3);
        return graph.Add(GraphBuilder.Convolution($"{error.Name}.smooth", error, taps) with { Dilation = Bands.Count });
    }

    /// <summary>Adds what an error shows to the hidden state, and passes that through one more block.</summary>
    private Value Refine(string name, Value hidden, Value error) => Block(
        $"{name}.block",
        graph.Add(Convolution($"{name}.error", error, dilation: 1) with { Residual = hidden }),
        dilation: 1);

    private Value Error(string name, Value spectra, Value target) =>
        graph.Add(new MelErrorLayer(spectra, bank, target, new Value($"{name}.error", target.Rate, 1))
        {
            Floor = MelBands.Floor,
            Limit = LargestError,
        });

    /// <summary>A residual block: three taps across bands, then three across frames.</summary>
    private Value Block(string name, Value input, int dilation)
    {
        // A tiled convolution across frames would be faster too, but would add three frames of look-ahead for each
        // block.
        ConvolutionLayer first = Convolution($"{name}.bands", input, dilation);
        Value acrossBands = graph.Add(first with { InputSlope = Leak, IsTiled = true });
        ConvolutionLayer acrossFrames = Convolution($"{name}.frames", acrossBands, Bands.Count, BranchGain);
        return graph.Add(acrossFrames with { InputSlope = Leak, Residual = input });
    }

    /// <summary>
    /// Adds an output layer whose values lie between -1 and 1, so that no input can make a gain overflow.
    /// </summary>
    private Value Head(string name, Value hidden, int outputs, float scale)
    {
        WeightSet weights = graph.Weights($"{name}.head", taps: 1, hidden.Channels, outputs, gain: HeadGain / scale);
        Value linear = graph.Multiply($"{name}.head", hidden, weights);

        // Divide by the limit before the tanh, so that a small output is unchanged once Output scales it back.
        float[] diagonal = new float[outputs * outputs];
        for (int i = 0; i < outputs; i++)
            diagonal[i * outputs + i] = scale / LargestOutput;
        WeightSet divisor = graph.FixedWeights($"{name}.bounded", outputs, diagonal);
        return graph.Add(
            GraphBuilder.Convolution($"{name}.bounded", linear, divisor) with { Activation = Activation.Tanh });
    }

    /// <summary>A centred convolution of three taps to the hidden channels, not yet added.</summary>
    private ConvolutionLayer Convolution(string name, Value input, int dilation, float gain = 1)
    {
        WeightSet weights = graph.Weights(name, taps: 3, input.Channels, settings.Channels, gain: gain);
        return GraphBuilder.Convolution(name, input, weights) with { Dilation = dilation };
    }

    /// <summary>The signal after a round, and after the round before it if there was one.</summary>
    private sealed record Estimate(Value Signal, Value? Before);
}
