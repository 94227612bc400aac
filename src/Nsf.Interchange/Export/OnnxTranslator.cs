using Nsf.Engine;
using DataType = Onnx.TensorProto.Types.DataType;

namespace Nsf.Interchange;

/// <summary>Adds the nodes of a network's layers to an ONNX graph, one layer after another.</summary>
internal sealed class OnnxTranslator(OnnxGraph graph, Graph network, float[] parameters, OnnxOptions options)
{
    /// <summary>
    /// The index of each of ONNX's LSTM gates (i, o, f, c) in the engine's order (z, i, f, o), and of each of its
    /// peepholes (i, o, f) in the engine's order (i, f, o).
    /// </summary>
    private static readonly int[] GatePlaces = [1, 3, 2, 0], PeepholePlaces = [0, 2, 1];

    private readonly Layout layout = Layout.Of(options.Form);
    private readonly OnnxSpectra spectra = new(graph);
    private readonly OnnxFilters filters = new(graph, network.Hop);
    private readonly Dictionary<int, float[]> constants =
        network.Constants.ToDictionary(one => one.Offset, one => one.Fixed!);

    // A value is made in the layout or as [rows, channels], and is converted to the other when a layer first needs it.
    private readonly Dictionary<Value, Term> arranged = [], rows = [];

    // Each stage's sum of skip connections before their common scale, so that the scale is applied once.
    private readonly Dictionary<(Value, float), Term> skipSums = [];
    private Term frames;

    /// <summary>Names the tensor whose length is the number of frames.</summary>
    public void Begin(Term features) => frames = features.Length();

    public void SetRows(Value value, Term given) => rows[value] = given.Reshape(-1, value.Channels);

    public Term Rows(Value value) =>
        rows.TryGetValue(value, out Term term) ? term : rows[value] = layout.ToRows(arranged[value], value.Channels);

    /// <returns>Whether ONNX export knows this type of layer.</returns>
    public bool Add(Layer layer)
    {
        Value output = layer.Outputs[0];
        graph.Scope = output.Name;
        if (InLayout(layer) is { } inLayout)
            arranged[output] = inLayout;
        else if (InRows(layer) is { } inRows)
            rows[output] = inRows;
        else
            return false;
        return true;
    }

    private Term InLayoutOf(Value value) =>
        arranged.TryGetValue(value, out Term term)
            ? term
            : arranged[value] = layout.FromRows(rows[value], value.Channels);

    private Term? InLayout(Layer layer) => layer switch
    {
        ConvolutionLayer { Activation: Activation.None or Activation.Tanh } convolution => Convolution(convolution),
        GatedBlock block => Gated(block),
        MixLayer mix => Mix(mix),
        UpsampleLayer upsample => layout.Repeat(InLayoutOf(upsample.Input), upsample.Input.Channels, network.Hop),
        SmoothLayer smooth => Smooth(smooth),
        TransformLayer transform => Transform(transform),
        _ => null,
    };

    private Term? InRows(Layer layer) => layer switch
    {
        LstmLayer lstm => Lstm(lstm),
        MomentsLayer moments => Moments(moments),
        NormalizeLayer normalize => Normalize(normalize),
        NoiseLayer noise => Noise(noise),
        PhaseLayer phase => SourceOf(phase.Phase).Starts(Rows(phase.Phase.Pitch), phase.Restart),
        SineLayer sine => SourceOf(sine.Phase).Sines(
            sine, Rows(sine.Phase.Pitch), Rows(sine.Phase.Starts), Rows(sine.InitialPhase), Rows(sine.Noise)),
        PulseLayer pulse => SourceOf(pulse.Phase).Pulses(
            pulse, Rows(pulse.Phase.Pitch), Rows(pulse.Phase.Starts), RowsIfAny(pulse.InitialPhase)),
        ReshapeLayer reshape => Rows(reshape.Input).Reshape(-1, reshape.Output.Channels),
        StftLayer stft => spectra.Stft(Rows(stft.Signal), stft.Frames),
        InverseStftLayer inverse => spectra.InverseStft(Rows(inverse.Spectra), inverse.Frames),
        MelErrorLayer error =>
            spectra.MelError(error, Rows(error.Spectra), RowsIfAny(error.Target) ?? graph.Floats([0])),
        SpectralGainLayer gain =>
            Plus(spectra.SpectralGain(gain, Rows(gain.Spectra), Rows(gain.Gains), RowsIfAny(gain.Phases)), gain.Addend),
        PeakPulseLayer peaks => SourceOf(peaks.Phase).PeakPulses(
            peaks, Rows(peaks.Phase.Pitch), Rows(peaks.Phase.Starts), Rows(peaks.Noise)),
        NoiseBurstLayer burst => OnnxSource.NoiseBurst(burst, Rows(burst.Pitch), Rows(burst.Noise)),
        PointwiseLayer pointwise =>
            OnnxFormulas.Pointwise(pointwise.Function, Operand(pointwise.A), Operand(pointwise.B)),
        FillLayer fill => Fill(fill.Output, fill.Number),
        ShiftLayer shift => OnnxFormulas.Shift(Rows(shift.Input), shift.Rows, shift.Holds),
        InterpolateLayer read => OnnxFormulas.Interpolate(read, Operand(read.Curves), Operand(read.Places)),
        EnvelopeLayer envelope =>
            OnnxFormulas.Envelope(Rows(envelope.Levels), Rows(envelope.Widths), envelope.Grid.Fixed!),
        PeakLayer peak => OnnxFormulas.Peak(Rows(peak.Logits), peak.Logits.Channels),
        FillGapsLayer gaps => OnnxFormulas.FillGaps(Rows(gaps.Input)),
        PolarLayer polar => OnnxFilters.Polar(Rows(polar.Input)),
        SincTapsLayer sinc => SincTaps(sinc),
        VaryingFilterLayer filter => VaryingFilter(filter),
        _ => null,
    };

    private Term Operand(OperandSource source) => source.Value is { } value ? Rows(value)
        : source.Row is { } row ? graph.Floats(ValuesOf(row), row.Length)
        : graph.Floats([source.Number]);

    private Term? RowsIfAny(Value? value) => value is null ? null : Rows(value);

    private Term Plus(Term term, Value? addend) => addend is null ? term : term + Rows(addend);

    private OnnxSource SourceOf(PhaseValues track) =>
        new(graph, track, options.HasFloatSamples ? DataType.Float : DataType.Double);

    /// <summary>The number of rows of the first value for each row of the second.</summary>
    private int HopBetween(Value fine, Value coarse) => fine.RowsIn(1, network.Hop) / coarse.RowsIn(1, network.Hop);

    private Term Convolution(ConvolutionLayer layer)
    {
        Kernel kernel = KernelOf(layer.Weights) with { Dilation = layer.Dilation, Behind = -layer.FirstTap };
        Term input = layer.InputSlope == 1
            ? InLayoutOf(layer.Input)
            : InLayoutOf(layer.Input).LeakyRelu(layer.InputSlope);
        Term output = layer.WithinFramesOf is int length
            ? ConvolveWithinFrames(input, kernel, length)
            : layout.Convolve(input, kernel);
        output = layer.Activation == Activation.Tanh ? output.Tanh() : output;
        foreach (Value addend in new[] { layer.Residual, layer.Condition }.OfType<Value>())
            output = layout.Add(output, InLayoutOf(addend), addend.Channels, HopBetween(layer.Output, addend));
        return output;
    }

    /// <summary>Keeps the frames apart by rows of zeros, which are dropped afterwards.</summary>
    private Term ConvolveWithinFrames(Term input, Kernel kernel, int length)
    {
        (int inputs, int outputs, int gap) = (kernel.Inputs, kernel.Outputs, Math.Max(kernel.Behind, kernel.Ahead));
        Term spaced = layout.ToRows(input, inputs).Reshape(-1, length, inputs).Pad([0, 0, 0], [0, gap, 0], false);
        Term output = layout.Convolve(layout.FromRows(spaced.Reshape(-1, inputs), inputs), kernel);
        Term kept = layout.ToRows(output, outputs).Reshape(-1, length + gap, outputs).Slice(axis: 1, 0, length);
        return layout.FromRows(kept.Reshape(-1, outputs), outputs);
    }

    private Term Gated(GatedBlock block)
    {
        Term input = InLayoutOf(block.Input);
        Kernel dilated = KernelOf(block.Weights.Dilated);
        dilated = dilated with { Dilation = block.Dilation, Behind = (dilated.Taps - 1) * block.Dilation };
        (Term filter, Term gate) =
            layout.GateInputs(input, dilated, InLayoutOf(block.Condition), HopBetween(block.Input, block.Condition));
        Term gated = filter.Tanh() * gate.Apply("Sigmoid");
        Term output = input + layout.Convolve(gated, KernelOf(block.Weights.Residual)).Tanh();
        Term skip = layout.Convolve(output, KernelOf(block.Weights.Skip)).Tanh();

        (Value, float) sum = (block.SkipSum, block.SkipScale);
        skipSums[sum] = block.StartsSum ? skip : skipSums[sum] + skip;
        arranged[block.SkipSum] = skipSums[sum] * block.SkipScale;
        return output;
    }

    private Term Mix(MixLayer layer)
    {
        Term Part(Slice slice) => slice.Channels == slice.Value.Channels
            ? InLayoutOf(slice.Value)
            : InLayoutOf(slice.Value).Slice(layout.ChannelAxis, slice.First, slice.First + slice.Channels);

        Term[] parts = Array.ConvertAll(layer.Slices, slice => Part(slice) * slice.Scale);
        return layer.Sums ? parts.Aggregate((sum, part) => sum + part) : Term.Concat(layout.ChannelAxis, parts);
    }

    /// <summary>
    /// A moving average, as the difference of two running sums a window apart. The sums are in double precision, so
    /// that a long utterance loses no accuracy.
    /// </summary>
    private Term Smooth(SmoothLayer layer)
    {
        (int width, int axis) = (layer.Width, layout.TimeAxis);
        Term padded = layout.PadTime(InLayoutOf(layer.Input), layer.Back + 1, 0, holds: layer.Edges != Edges.Zero);
        padded = layout.PadTime(padded, 0, layer.Ahead, holds: layer.Edges == Edges.Hold);
        Term sums = padded.ToDouble().RunningSum(axis);
        return (sums.Slice(axis, width, Term.End) - sums.Slice(axis, 0, -width)).ToFloat() * (1.0 / width);
    }

    private Term Transform(TransformLayer layer)
    {
        (Term a, Term logB) = InLayoutOf(layer.Coefficients).Halves(layout.ChannelAxis);
        return InLayoutOf(layer.Signal) * logB.Apply("Exp") + a;
    }

    private Term Lstm(LstmLayer layer)
    {
        int units = layer.Output.Channels, inputs = layer.Input.Channels;

        // Transposes a parameter of [rows, gates x units], and puts its gates in ONNX's order.
        float[] Reordered(Parameter parameter, int[] places)
        {
            float[] ours = ValuesOf(parameter);
            int columns = places.Length * units, count = ours.Length / columns;
            return [.. Enumerable.Range(0, ours.Length)
                .Select(n => ours[n % count * columns + places[n / count / units] * units + n / count % units])];
        }

        Term[] arguments =
        [
            Rows(layer.Input).Reshape(-1, 1, inputs),
            graph.Floats(Reordered(layer.Projection.Matrix, GatePlaces), 1, 4 * units, inputs),
            graph.Floats(Reordered(layer.Recurrent, GatePlaces), 1, 4 * units, units),
            graph.Floats([.. Reordered(layer.Projection.Bias!, GatePlaces), .. new float[4 * units]], 1, 8 * units),
        ];

        // The lengths and the two initial states come before the peepholes, and are left out.
        if (layer.Peepholes is { } peepholes)
        {
            Term diagonals = graph.Floats(Reordered(peepholes, PeepholePlaces), 1, 3 * units);
            arguments = [.. arguments, default, default, default, diagonals];
        }
        string direction = layer.Reverse ? "reverse" : "forward";
        return graph.Add("LSTM", arguments, ("hidden_size", units), ("direction", direction)).Reshape(-1, units);
    }

    private Term Moments(MomentsLayer layer)
    {
        Term input = Rows(layer.Input).ToDouble(), mean = input.Mean(axis: 0), centred = input - mean;
        Term deviation = ((centred * centred).Mean(axis: 0) + layer.Epsilon).Apply("Sqrt");
        return Term.Concat(axis: 1, mean, 1 / deviation).ToFloat();
    }

    private Term Normalize(NormalizeLayer layer)
    {
        Term Vector(Parameter parameter) => graph.Floats(ValuesOf(parameter), parameter.Length);

        (Term mean, Term scale) = Rows(layer.Moments).Halves(axis: 1);
        return ((Rows(layer.Input) - mean) * (scale * Vector(layer.Gain)) + Vector(layer.Shift)).Tanh();
    }

    private Term Fill(Value output, float number)
    {
        Term count = output.Rate == Rate.Utterance ? graph.Longs(1) : frames * output.RowsIn(1, network.Hop);
        return graph.Floats([number]).Apply("Expand", Term.Concat(axis: 0, count, graph.Longs(output.Channels)));
    }

    private Term Noise(NoiseLayer layer)
    {
        Term zeros = Fill(layer.Output, 0);
        return layer.Distribution == Distribution.Gaussian
            ? zeros.Apply("RandomNormalLike")
            : graph.Add("RandomUniformLike", [zeros], ("low", -1f), ("high", 1f));
    }

    private Term SincTaps(SincTapsLayer layer)
    {
        (Term low, rows[layer.High]) = filters.SincTaps(Rows(layer.Cutoff), layer.Low.Channels);
        return low;
    }

    private Term VaryingFilter(VaryingFilterLayer layer)
    {
        (Term input, Term taps, int length) = (Rows(layer.Input), Rows(layer.Taps), layer.Taps.Channels);
        Term output = layer.Taps.Rate == Rate.Sample ? filters.BySample(input, taps, length)
            : layer.Taps.Rate == Rate.Utterance ? filters.ByUtterance(input, taps, length)
            : filters.ByFrame(input, taps, length, layer.Interpolate);
        return Plus(output, layer.Addend);
    }

    private Kernel KernelOf(WeightSet weights) =>
        new(ValuesOf(weights.Matrix), weights.Bias is { } bias ? ValuesOf(bias) : null, weights.Taps, weights.Outputs);

    private float[] ValuesOf(Parameter parameter) =>
        parameter.Fixed is null
            ? parameters.AsSpan(parameter.Offset, parameter.Length).ToArray()
            : constants[parameter.Offset];
}
