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
    /// A model for any convention has the recipe's whole smoothing at a <see cref="MelBands.WindowSeconds"/> of the
    /// first of these, which is a 25 ms Blackman window's, and none from the second on, a 36 ms Hann window's.
    /// </summary>
    private const double FlickeringSeconds = 0.0145, SteadySeconds = 0.024;

    /// <summary>
    /// A model for any convention lowers the log scales of its errors by this, and widens their range by as much. It
    /// can then all but ignore an error, as it must where the window is too short to resolve a low voice's harmonics.
    /// </summary>
    private const float Distrust = 1.25f;

    /// <summary>
    /// Above the last band, a model for any convention raises its noise by this factor, to near that band's level. From
    /// there it falls by a neper in so many hertz: 2 dB a kilohertz.
    /// </summary>
    private const double GainAbove = 3.5, RollOffHz = 4340;

    /// <summary>
    /// The pitch of the pulses far from any voiced frame, if the model has no estimate. The network silences them
    /// there.
    /// </summary>
    private const double IdleHz = 140;

    /// <summary>
    /// A causal model's pulses fade in between these log odds of voicing. Its losses do not teach it to keep them out
    /// of sibilants, where they buzz.
    /// </summary>
    private const double MutedOdds = -1.5, WholeOdds = 1;

    /// <summary>A model for any convention sees each whole frame at these frequencies, from 74 Hz to 7.4 kHz.</summary>
    private static readonly double[] ContextHz =
        [.. Enumerable.Range(0, 48).Select(i => 700 * double.ExpM1(0.1 + 0.05 * i))];

    private readonly SpectralStagesSettings settings;
    private readonly GraphBuilder graph;
    private readonly BandFormulas bands;
    private readonly SpectralFilters frames;
    private readonly Subframes? subframes;
    private readonly PitchEstimator? estimator;
    private readonly Cells cells;
    private readonly float smoothing;

    public SpectralStagesModel(SpectralStagesSettings settings, NetworkInputs inputs)
    {
        (this.settings, graph, bands) = (settings, inputs.Graph, inputs.Bands);
        estimator = settings.EstimatesF0 ? inputs.Estimator : null;
        Formula f0 = inputs.F0Source switch
        {
            F0Source.Estimated => inputs.F0,
            F0Source.Continuous => bands.InRange(inputs.F0),
            _ => bands.Held(inputs.Voiced(inputs.F0), estimator is null ? IdleHz : (OperandSource)estimator.Hertz),
        };
        cells = Cells.Of(bands, inputs.Spectral, f0, settings.AnyConvention);
        frames = SpectralFilters.OfFrames(bands);
        subframes = settings.Subframes > 0 ? SubframesOf(settings.Subframes) : null;
        double brevity = Math.Clamp((SteadySeconds - Bands.WindowSeconds) / (SteadySeconds - FlickeringSeconds), 0, 1);
        smoothing = (float)(settings.Smoothing * (settings.AnyConvention ? brevity : 1));

        var mixed = MixedSource.Build(graph, bands.Phase("source", f0));
        Value pulses = frames.Analyse("pulses", mixed.Pulses), hidden = Condition(pulses, inputs, f0);
        (Value mixture, Value? hiss) = Mixture(hidden, pulses, mixed);
        mixture = settings.Stages == 0 && hiss is not null ? graph.Sum("mixture.whole", mixture, hiss) : mixture;
        var estimate = new Estimate(Leave("mixture", mixture), Before: null);
        for (int stage = 1; stage <= settings.Stages; stage++)
            (hidden, estimate) = Stage(stage, hidden, estimate, stage == settings.Stages ? hiss : null);
        Value signal = settings.Causal ? frames.Synthesise("output", estimate.Signal) : estimate.Signal;
        Graph = graph.Build(settings.OnsetSubframes > 0 ? SharpenOnsets(hidden, signal) : signal);
    }

    public override Graph Graph { get; }

    /// <summary>
    /// Half a window. The given log-mels there include samples from beyond the segment, so the errors that the stages
    /// measure are false.
    /// </summary>
    public override int UnscoredSamples => Bands.Window.Length / 2;

    private MelBands Bands => bands.Bands;

    public override Graph WithLosses(IReadOnlyList<LossSettings> losses, FeatureShape shape, int frames)
    {
        Graph training = base.WithLosses(losses, shape, frames);
        return estimator?.WithLosses(training) ?? training;
    }

    public override void UploadTargets(Batch batch, TrainingPass pass)
    {
        base.UploadTargets(batch, pass);
        estimator?.UploadTargets(batch, pass);
    }

    /// <summary>Some channels of a head, scaled to nepers or radians.</summary>
    private static Slice Output(Value head, int first, int count = 1) => new(head, first, count, LargestOutput);

    /// <summary>The hidden state of each cell, from the features and from where the pulses' harmonics fall.</summary>
    private Value Condition(Value pulses, NetworkInputs given, Formula f0)
    {
        // The troughs are the pulses' levels negated. A voiced frame's fine structure is low where they are high.
        Formula troughs = graph.Formula(bands.Error("pulses", pulses, target: null, LargestError));
        Value agreement = cells.FineStructure * (troughs * -1).Exp();

        Value pairs =
            graph.Concatenate("condition.pairs", new(cells.Scaled, 0, 1, FrameScale), new(agreement, 0, 1, FrameScale));
        Formula whole = graph.Formula(pairs).Reshape(2 * Bands.Count);
        if (settings.AnyConvention)
        {
            whole = whole.Times(
                graph.FixedWeights("condition.pooling", 2 * Bands.Count, Bands.Pooling(ContextHz, channels: 2)));
        }
        Value context = graph.Add(bands.AcrossFrames(Convolution("condition.frame", whole, BranchGain), rows: 1));

        Slice[] rises = settings.Causal ? Rises(bands.Envelope(bands.Levels(given.GivenSpectral), f0)) : [];
        Value inputs = graph.Concatenate(
            "condition.inputs", [cells.Scaled, cells.FineStructure, cells.Description, troughs, agreement, .. rises]);
        Value hidden = graph.Add(AcrossBands("condition.cell", inputs, dilation: 1) with { Condition = context });
        foreach ((int index, int dilation) in settings.Dilations.Index())
            hidden = Block($"condition.block{index + 1}", hidden, dilation);
        return hidden;
    }

    /// <summary>
    /// How the envelope changes by a quarter and by half of a window later. A causal model may see that far, since it
    /// waits as long for the F0 of a frame's last pulses.
    /// </summary>
    private Slice[] Rises(Formula envelope)
    {
        Slice Rise(int ahead) => ((envelope.Shift(ahead, holds: true) - envelope) * 0.5).Reshape(1);
        return [Rise((bands.HalfWindowFrames + 1) / 2), Rise(bands.HalfWindowFrames)];
    }

    /// <summary>
    /// The spectra of the three sources' sum, each filtered by the envelope with a correction; and any that are to fill
    /// the bins above the last band.
    /// </summary>
    private (Value Spectra, Value? Hiss) Mixture(Value hidden, Value pulses, MixedSource source)
    {
        const int PulseGain = 0, NoiseGain = 1, BurstGain = 2, Phase = 3;
        Value head = Head("mixture", hidden, outputs: 4, MixtureScale);
        Value Gain(string name, int channel) =>
            graph.Sum(name, cells.Envelope, Output(head, channel) with { Scale = 2 * LargestOutput });

        WeightSet toPhase = graph.FixedWeights("envelope.phase", Bands.Count, Bands.MinimumPhase());
        Value minimum = cells.Envelope.Reshape(Bands.Count).Times(toPhase).Reshape(1);
        Value phase = graph.Sum("mixture.phase", minimum, Output(head, Phase));

        if (settings.Causal && estimator is not null)
            pulses = graph.Formula(pulses) * ((estimator.Voicing - MutedOdds) / (WholeOdds - MutedOdds)).Clamp(0, 1);
        Value sum = frames.Filter("pulses", pulses, Gain("pulses.gain", PulseGain), phase);
        Value noise = frames.Analyse("noise", source.Noise);
        sum = frames.Filter("noise", noise, Gain("noise.gain", NoiseGain), null, sum);
        Value bursts = frames.Analyse("bursts", source.Bursts);
        sum = frames.Filter("bursts", bursts, Gain("bursts.gain", BurstGain), phase, sum);
        return settings.AnyConvention ? SplitAtLastBand(sum, noise) : (sum, null);
    }

    /// <summary>
    /// Empties the bins above the last band, and makes noise for them that falls away from that band's level, as a
    /// voice does. The stages cannot measure those bins, so the last round adds the noise. Pulses there would buzz.
    /// </summary>
    private (Value Spectra, Value? Hiss) SplitAtLastBand(Value spectra, Value noise)
    {
        MelSettings mel = bands.Mel;
        double Above(int bin) => Math.Max((double)bin * mel.SampleRate / mel.DftSize - mel.HighestHz, 0);
        if (Above(mel.Bins - 1) == 0)
            return (spectra, null);
        Parameter Gains(string name, Func<double, double> gain) =>
            graph.Constant(name, 2 * mel.Bins, i => gain(Above(i % mel.Bins)));
        Value hiss = graph.Formula(frames.Filter("above", noise, cells.Envelope))
            * Gains("above.roll_off", hertz => hertz == 0 ? 0 : GainAbove * Math.Exp(-hertz / RollOffHz));
        return (graph.Formula(spectra) * Gains("above.is_below", hertz => hertz == 0 ? 1 : 0), hiss);
    }

    /// <summary>
    /// Gains within each frame. They come after the last round, since a round would smear them again.
    /// </summary>
    private Value SharpenOnsets(Value hidden, Value signal)
    {
        graph.BeginStage();
        int gains = settings.OnsetSubframes;
        Value head = Head(
            "onsets", Refine("onsets", hidden, Error("onsets", frames.Analyse("onsets", signal))), gains, OnsetScale);
        return SubframesOf(gains).Shape("onsets.subframes", signal, Output(head, 0, gains));
    }

    private Subframes SubframesOf(int gains) =>
        new(graph, Bands, bands.Mel.Hop, gains, lead: settings.AnyConvention && bands.Centre == 0 ? 0.5 : 0);

    /// <summary>
    /// Adds one stage, which is several rounds of analysis, filtering and synthesis. The network sees the signal's
    /// log-mel error r once, and gives each round an offset a and a log scale b. A round filters the signal by the log
    /// gains <c>r exp(b) + a</c>, with r measured afresh. The first round also shifts the phases, and the last
    /// adds any hiss.
    /// </summary>
    private (Value Hidden, Estimate Estimate) Stage(int number, Value hidden, Estimate estimate, Value? hiss)
    {
        graph.BeginStage();
        string stage = $"stage{number}", name = $"{stage}.round1";
        Value spectra = Enter(name, estimate), error = Error(name, spectra);
        hidden = Refine(stage, hidden, error);

        int phase = 2 * settings.Rounds, subframeGains = number < settings.Stages ? settings.Subframes : 0;
        Value head = Head(stage, hidden, phase + 1 + subframeGains, StageScale);
        for (int round = 0; round < settings.Rounds; round++)
        {
            if (round > 0)
            {
                name = $"{stage}.round{round + 1}";
                spectra = Enter(name, estimate);
                error = Error(name, spectra);
            }
            float distrust = settings.AnyConvention ? Distrust : 0;
            var logScale = new Slice(head, 2 * round + 1, 1, LargestLogScale + distrust);
            Value trusted = distrust > 0 ? graph.Formula(Smooth(error)) * MathF.Exp(-distrust) : Smooth(error);
            Value coefficients = graph.Concatenate($"{name}.coefficients", Output(head, 2 * round), logScale);
            Value gains = graph.Add(new TransformLayer(trusted, coefficients, error.Derive("gain")));
            Value? phases = round == 0 ? graph.Sum($"{name}.phase", Output(head, phase)) : null;
            bool isLast = round == settings.Rounds - 1;
            Value signal = Leave(name, frames.Filter(name, spectra, gains, phases, isLast ? hiss : null));
            if (round == 0 && subframeGains > 0)
                signal = subframes!.Shape($"{stage}.subframes", signal, Output(head, phase + 1, subframeGains));
            estimate = new Estimate(signal, number == 1 && round == 0 ? null : estimate.Signal);
        }
        return (hidden, estimate);
    }

    /// <summary>
    /// What a round passes on: the signal of its spectra. That would cost a causal model most of a window, so it passes
    /// on the spectra themselves.
    /// </summary>
    private Value Leave(string name, Value spectra) => settings.Causal ? spectra : frames.Synthesise(name, spectra);

    /// <summary>The spectra that a round starts from.</summary>
    private Value Enter(string name, Estimate estimate) =>
        settings.Causal ? estimate.Signal : frames.Analyse(name, Extrapolate(name, estimate));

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
        if (smoothing == 0)
            return error;
        WeightSet taps =
            graph.FixedWeights($"{error.Name}.smooth", 1, [smoothing, 1 - 2 * smoothing, smoothing], taps: 3);
        return graph.Add(GraphBuilder.Convolution($"{error.Name}.smooth", error, taps) with { Dilation = Bands.Count });
    }

    /// <summary>Adds what an error shows to the hidden state, and passes that through one more block.</summary>
    private Value Refine(string name, Value hidden, Value error) => Block(
        $"{name}.block",
        graph.Add(AcrossBands($"{name}.error", error, dilation: 1) with { Residual = hidden }),
        dilation: 1);

    private Value Error(string name, Value spectra) => bands.Error(name, spectra, cells.Level, LargestError);

    /// <summary>A residual block: three taps across bands, then three across frames.</summary>
    private Value Block(string name, Value input, int dilation)
    {
        // A tiled convolution across frames would be faster too, but would add three frames of look-ahead for each
        // block.
        ConvolutionLayer first =
            AcrossBands($"{name}.bands", input, dilation, settings.Bottleneck > 0 ? settings.Bottleneck : null);
        Value acrossBands = graph.Add(first with { InputSlope = Leak, IsTiled = true });
        ConvolutionLayer second = Convolution($"{name}.frames", acrossBands, BranchGain);
        return graph.Add(bands.AcrossFrames(second, Bands.Count) with { InputSlope = Leak, Residual = input });
    }

    /// <summary>
    /// Adds an output layer whose values lie between -1 and 1, so that no input can make a gain overflow.
    /// </summary>
    private Value Head(string name, Value hidden, int outputs, float scale)
    {
        WeightSet weights = graph.Weights($"{name}.head", taps: 1, hidden.Channels, outputs, gain: HeadGain / scale);

        // Divide by the limit before the tanh, so that a small output is unchanged once Output scales it back.
        return (graph.Formula(graph.Multiply($"{name}.head", hidden, weights)) * (scale / LargestOutput)).Tanh();
    }

    private ConvolutionLayer AcrossBands(string name, Value input, int dilation, int? outputs = null) =>
        bands.AlongFrame(Convolution(name, input, outputs: outputs) with { Dilation = dilation }, Bands.Count);

    /// <summary>A convolution of three taps, to the hidden channels unless told otherwise, not yet added.</summary>
    private ConvolutionLayer Convolution(string name, Value input, float gain = 1, int? outputs = null) =>
        GraphBuilder.Convolution(
            name, input, graph.Weights(name, 3, input.Channels, outputs ?? settings.Channels, gain: gain));

    /// <summary>The signal after a round, and after the round before it if there was one.</summary>
    private sealed record Estimate(Value Signal, Value? Before);
}
