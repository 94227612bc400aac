using Nsf.Engine;
using Nsf.Recipes;

namespace Nsf.Models;

/// <summary>
/// The generator of HiFi-GAN (Kong, Kim and Bae, 2020), with or without the sources that openvpi's NSF-HiFiGAN adds.
/// Each stage upsamples, adds its share of the source, and takes the mean of several residual blocks.
/// </summary>
internal sealed class HifiGanModel : ModelFamily
{
    /// <summary>The taps of the first and the last convolution.</summary>
    public const int OuterTaps = 7;

    /// <summary>
    /// The least frequency of the mini source (a single sine at a reduced rate). A frame whose F0 is 0 gets this, so
    /// that it counts as voiced and its pitch can glide to the next frame's.
    /// </summary>
    private const float LeastHz = 1e-6f;

    /// <summary>The negative slopes of the leaky ReLUs: one for all but the last, and one for the last.</summary>
    private const float Leak = 0.1f, LastLeak = 0.01f;

    /// <summary>
    /// Gains on the initial weights. A residual branch starts smaller than the signal that it is added to, and the
    /// waveform starts near the level of speech.
    /// </summary>
    private const float BranchGain = 0.3f, OutputGain = 0.01f;

    private readonly HifiGanSettings settings;
    private readonly FeatureShape shape;
    private readonly GraphBuilder graph;

    public HifiGanModel(HifiGanSettings settings, SourceSettings source, FeatureShape shape, NetworkInputs inputs)
    {
        (this.settings, this.shape, graph) = (settings, shape, inputs.Graph);
        if (settings.FillsF0)
            inputs.FillF0();
        Value? excitation = settings.Excitation switch
        {
            HifiGanExcitation.Harmonics => new SourceModule(graph, source).Build(inputs, shape),
            HifiGanExcitation.Mini => MiniSource(inputs.F0),
            _ => null,
        };
        Value hidden = Input(inputs.Spectral);
        for (int stage = 0; stage < settings.UpsampleRates.Count; stage++)
        {
            graph.BeginStage();
            hidden = Upsample(stage, hidden);
            if (excitation is not null && (settings.Excitation == HifiGanExcitation.Harmonics || stage == 1))
                hidden = AddSource($"stage{stage}.source", excitation, hidden);
            hidden = Blocks(stage, hidden);
        }
        ConvolutionLayer last = Convolution("output", hidden, OuterTaps, outputs: 1, OutputGain);
        Graph = graph.Build(graph.Add(last with { InputSlope = LastLeak, Activation = Activation.Tanh }));
    }

    public override Graph Graph { get; }

    /// <summary>A single sine, which runs at the rate of the second stage.</summary>
    private Value MiniSource(Formula f0)
    {
        int decimation = settings.UpsampleRates.Skip(2).Aggregate(1, (product, rate) => product * rate);
        int rows = shape.Hop / decimation;
        Formula now = (f0 * decimation).Clamp(LeastHz, shape.SampleRate / 2.0);
        Value pitch = graph.Concatenate("source.pitch", now, now.Shift(1, holds: true));
        var phase = new PhaseValues(pitch, new Value("source.phase", Rate.Frame, 2), rows, shape.SampleRate);
        graph.Add(new PhaseLayer(phase, Restart: false));
        Value initial = graph.Fill("source.initial_phase", Rate.Utterance, 1);
        Value noise = graph.Fill("source.noise", graph.RateOf(rows), 1);
        return graph.Add(new SineLayer(phase, initial, noise, new(1, 0, 0), new Value("source", noise.Rate, 1)));
    }

    private Value Input(Value logMels)
    {
        if (settings.TakesLog10)
            logMels = graph.Sum("log10", new Slice(logMels, 0, logMels.Channels, 1 / MathF.Log(10)));
        Value? noise = settings.NoiseSigma > 0 ? InputNoise() : null;
        return graph.Add(Convolution("input", logMels, OuterTaps, settings.Channels) with { Residual = noise });
    }

    private Value Upsample(int stage, Value input)
    {
        (string name, int channels) = ($"stage{stage}.upsample", input.Channels / 2);
        List<Slice> parts = [];
        foreach (Polyphase phases in Polyphase.Of(settings.UpsampleRates[stage], settings.UpsampleTaps[stage]))
        {
            ConvolutionLayer layer = Convolution($"{name}{phases.First}", input, phases.Taps, phases.Count * channels);

            // This layer stays in float32: the whole signal passes through it, whereas a block's layers carry only a
            // residual branch.
            layer = layer with { InputSlope = Leak, TapsBehind = phases.TapsBehind, LeastBits = Convolve.Float32Bits };
            parts.Add(graph.Add(layer));
        }
        return graph.Reshape(name, graph.Concatenate($"{name}.phases", [.. parts]), channels);
    }

    /// <summary>A strided convolution, as three taps over rows that each hold one stride of the source.</summary>
    private Value AddSource(string name, Value source, Value hidden)
    {
        int stride = source.RowsIn(1, shape.Hop) / hidden.RowsIn(1, shape.Hop);
        Value strides = stride > 1 ? graph.Reshape($"{name}.strides", source, stride) : source;
        return graph.Add(Convolution(name, strides, stride > 1 ? 3 : 1, hidden.Channels) with { Residual = hidden });
    }

    private Value Blocks(int stage, Value input)
    {
        int count = settings.BlockTaps.Count;
        Slice Share(int block) => new(Block(stage, block, input), 0, input.Channels, 1f / count);
        return graph.Sum($"stage{stage}", [.. Enumerable.Range(0, count).Select(Share)]);
    }

    private Value Block(int stage, int block, Value signal)
    {
        foreach ((int step, int dilation) in settings.BlockDilations[block].Index())
        {
            Value branch = signal;
            for (int i = 0; i < settings.StepConvolutions; i++)
            {
                bool isLast = i == settings.StepConvolutions - 1;
                ConvolutionLayer layer = Convolution(
                    $"stage{stage}.block{block}.step{step}.{i}", branch, settings.BlockTaps[block], signal.Channels,
                    isLast ? BranchGain : 1);
                branch = graph.Add(layer with
                {
                    InputSlope = Leak,
                    Dilation = i == 0 ? dilation : 1,
                    Residual = isLast ? signal : null,
                    IsTiled = true,

                    // The later stages magnify the first one's rounding, to about -50 dB in a trained network.
                    LeastBits = stage == 0 ? Convolve.IntegerBits : 0,
                });
            }
            signal = branch;
        }
        return signal;
    }

    private Value InputNoise()
    {
        var draws = new Value("input.noise.draws", Rate.Frame, settings.Channels);
        graph.Add(new NoiseLayer(NoiseStreams.NoiseBranch, Distribution.Gaussian, draws));
        return graph.Sum("input.noise", new Slice(draws, 0, draws.Channels, (float)settings.NoiseSigma));
    }

    /// <summary>A centred convolution with new weights, not yet added.</summary>
    private ConvolutionLayer Convolution(string name, Value input, int taps, int outputs, float gain = 1) =>
        GraphBuilder.Convolution(name, input, graph.Weights(name, taps, input.Channels, outputs, gain: gain));
}
