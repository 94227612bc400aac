namespace Nsf.Interchange;

/// <summary>Checks dense and convolution layers, and stores their weights under our graph's names.</summary>
internal static class CurrenntProducts
{
    public const string Feedforward = "feedforward_tanh";

    public static void Dense(this ImportedWeights imported, string name, CurrenntLayer layer)
    {
        layer.ExpectUnset("batchnorm");
        int inputs = layer.Inputs[0].Channels;
        CurrenntWeights file = layer.Weights((long)layer.Size * inputs, layer.Size, 0);
        imported.Dense(name, inputs, layer.Size, file.Input);
        imported.Vector($"{name}.bias", file.Bias);
    }

    /// <summary>
    /// Imports the first <paramref name="outputs"/> channels of a normalised dense layer. The means and deviations that
    /// it stores are dropped, because generation never uses them.
    /// </summary>
    public static void Normalized(this ImportedWeights imported, string name, CurrenntLayer layer, int outputs)
    {
        layer.Expect("batchnorm", 1, absent: 0);
        int inputs = layer.Inputs[0].Channels;
        CurrenntWeights file = layer.Weights((long)layer.Size * inputs, layer.Size, 3 * layer.Size);
        imported.Dense(name, inputs, outputs, file.Input);
        imported.Vector($"{name}.gain", file.Bias.AsSpan(0, outputs));
        imported.Vector($"{name}.shift", file.Internal.AsSpan(0, outputs));
    }

    /// <summary>
    /// Imports a convolution, whose weights the file has as [outputs, taps, inputs]. A causal layer also stores taps
    /// after its centre, which it never uses.
    /// </summary>
    public static (int Taps, int Dilation) Convolution(
        this ImportedWeights imported, string name, CurrenntLayer layer, bool causal)
    {
        layer.Expect("causal", causal ? 1 : 0, absent: 0);
        layer.Expect("tanhoutput", 1);
        layer.ExpectUnset("window_height");
        layer.ExpectUnset("window_stride");
        int reach = layer.UniformInteger("window_width"), stored = 2 * reach + 1, inputs = layer.Inputs[0].Channels;
        layer.Require(reach >= 0, "has a negative window_width");
        float[] file = layer.Weights(0, 0, layer.Size * ((long)stored * inputs + 1)).Internal;
        int taps = causal ? reach + 1 : stored;
        imported.Matrix($"{name}.weight", taps, inputs, layer.Size, (j, i, o) => file[(o * stored + j) * inputs + i]);
        imported.Vector($"{name}.bias", file.AsSpan(file.Length - layer.Size));
        return (taps, layer.Text("window_tap_interval") == "" ? 1 : layer.UniformInteger("window_tap_interval"));
    }
}
