using Nsf.Formats;
using Nsf.Recipes;

namespace Nsf.Interchange;

/// <summary>Takes the condition module's layers: a Bi-LSTM, convolutions, and F0 joined to their output.</summary>
internal sealed class CurrenntCondition
{
    private const string Flag = "wavenetConditionInputLayer";

    private readonly CurrenntLayers layers;
    private readonly ImportedWeights imported;
    private readonly LayerOutput features;

    public CurrenntCondition(CurrenntLayers layers, CurrenntLayer loader, ImportedWeights imported)
    {
        (this.layers, this.imported, features, Output) = (layers, imported, loader.Output, loader.Output);
        if (layers.Next.Type == "blstm")
            TakeLstm();
        do
            TakeConvolution();
        while (layers.Next.Type == "cnn");
        if (layers.Next.Type == "skipcat")
            TakeF0();

        CurrenntLayer[] flagged = [.. layers.All.Where(layer => layer.Text("layerFlag") == Flag)];
        Output.Layer.Require(
            flagged is [var only] && layers.OutputOf(only) == Output, $"is not the one layer flagged as {Flag}");
    }

    public ConditionSettings Settings { get; private set; } =
        new() { LstmUnits = 0, Convolutions = [], AppendF0 = false };

    public LayerOutput Output { get; private set; }

    /// <summary>Whether this channel is normalised F0, at the frame rate.</summary>
    public bool IsF0(LayerOutput output, int channel) =>
        channel == output.Layer.Size - 1 && (output == features || (output == Output && Settings.AppendF0));

    /// <summary>The file's LSTM arrays are all [gate, direction, unit, _], with the gates in our order.</summary>
    private void TakeLstm()
    {
        CurrenntLayer layer = layers.Take("blstm", Output);
        layer.ExpectUnset("clock");
        layer.Require(layer.Size % 2 == 0, "has an odd size");
        (int units, int inputs) = (layer.Size / 2, Output.Channels);
        CurrenntWeights file = layer.Weights(8L * units * inputs, 8 * units, (8L * units + 6) * units);
        foreach ((int direction, string way) in (ReadOnlySpan<(int, string)>)[(0, "forward"), (1, "backward")])
        {
            int Row(int column) => (column / units * 2 + direction) * units + column % units;
            float[] Gates(int count, float[] array, int start) =>
                [.. Enumerable.Range(0, count * units).Select(column => array[start + Row(column)])];

            string name = $"condition.lstm.{way}";
            imported.Matrix($"{name}.weight", 1, inputs, 4 * units, (_, i, o) => file.Input[Row(o) * inputs + i]);
            imported.Vector($"{name}.bias", Gates(4, file.Bias, 0));
            imported.Matrix($"{name}.recurrent", 1, units, 4 * units, (_, i, o) => file.Internal[Row(o) * units + i]);
            imported.Tensors[$"{name}.peepholes"] =
                new NamedTensor([3, units], Gates(3, file.Internal, 8 * units * units));
        }
        (Settings, Output) = (Settings with { LstmUnits = units }, layer.Output);
    }

    private void TakeConvolution()
    {
        CurrenntLayer layer = layers.Take("cnn", Output);
        string name = $"condition.convolution{Settings.Convolutions.Count}";
        (int taps, int dilation) = imported.Convolution(name, layer, causal: false);
        layer.Require(dilation == 1, "is dilated");
        layer.Require(Settings.Convolutions.Count == 0 || taps == Settings.Taps, "is not as wide as the one before");
        Settings = Settings with { Taps = taps, Convolutions = [.. Settings.Convolutions, layer.Size] };
        Output = layer.Output;
    }

    private void TakeF0()
    {
        Output = layers.TakeConcatenation((Output, ..), (features, ^1..));
        Settings = Settings with { AppendF0 = true };
    }
}
