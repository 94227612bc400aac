using Nsf.Engine;

namespace Nsf.Tests;

/// <summary>
/// Wraps a back end, and back-propagates through an LSTM as CURRENNT does: the derivatives of the four gates are
/// clamped to [-1, 1] at every step. Our engine does not clamp, and the recorded training cannot be repeated without.
/// </summary>
internal sealed class ClampingBackend(IBackend inner) : IBackend
{
    public long FreeBytes => inner.FreeBytes;

    public int ChunkSamples => inner.ChunkSamples;

    public DeviceBuffer Allocate(long length) => inner.Allocate(length);

    public void Upload(ReadOnlySpan<float> source, Tensor target) => inner.Upload(source, target);

    public void Download(Tensor source, Span<float> target) => inner.Download(source, target);

    public float[] Download(Tensor tensor)
    {
        float[] values = new float[tensor.Length];
        inner.Download(tensor, values);
        return values;
    }

    public void Fill(Tensor target, float value) => inner.Fill(target, value);

    public void Run<TOperation>(in TOperation op)
        where TOperation : struct, IOperation
    {
        if (op is LstmBackward lstm)
            Backward(lstm);
        else
            inner.Run(op);
    }

    /// <summary>The inner back end stays open.</summary>
    public void Dispose()
    {
    }

    private static float Clamp(float derivative) => Math.Clamp(derivative, -1, 1);

    /// <summary>For one sequence, and an LSTM with peepholes.</summary>
    private void Backward(LstmBackward op)
    {
        (int time, int units) = (op.Forward.Output.Time, op.Forward.Output.Channels);
        float[] kept = Download(op.Forward.Kept.Value), outputs = Download(op.Forward.Output);
        float[] recurrent = Download(op.Forward.Recurrent), peepholes = Download(op.Forward.Peepholes.Value);
        float[] byRecurrent = Download(op.RecurrentGradient), byPeepholes = Download(op.PeepholeGradient.Value);
        float[] byOutputs = Download(op.OutputGradient), byGates = new float[time * 4 * units];
        float[] byCell = new float[units];
        for (int step = time - 1; step >= 0; step--)
        {
            (int t, int previous) = op.Forward.Reverse ? (time - 1 - step, time - step) : (step, step - 1);
            Span<float> gates = byGates.AsSpan(t * 4 * units, 4 * units);
            for (int u = 0; u < units; u++)
            {
                float Kept(int row, int part) => kept[(row * 5 + part) * units + u];
                (float z, float i, float f, float o) = (Kept(t, 0), Kept(t, 1), Kept(t, 2), Kept(t, 3));
                float c = Kept(t, 4), before = step > 0 ? Kept(previous, 4) : 0, tanh = MathF.Tanh(c);

                // The cell's derivative takes the output gate's before it is clamped.
                float dy = byOutputs[t * units + u], dO = dy * tanh * o * (1 - o);
                float dC = byCell[u] + dy * o * (1 - tanh * tanh) + dO * peepholes[2 * units + u];
                float dI = Clamp(dC * z * i * (1 - i)), dF = Clamp(dC * before * f * (1 - f));
                (gates[u], gates[units + u]) = (Clamp(dC * i * (1 - z * z)), dI);
                (gates[2 * units + u], gates[3 * units + u]) = (dF, Clamp(dO));
                byCell[u] = dC * f + dI * peepholes[u] + dF * peepholes[units + u];
                byPeepholes[u] += dI * before;
                byPeepholes[units + u] += dF * before;
                byPeepholes[2 * units + u] += Clamp(dO) * c;
            }
            for (int n = 0; n < recurrent.Length && step > 0; n++)
            {
                (int u, int gate) = Math.DivRem(n, 4 * units);
                byOutputs[previous * units + u] += recurrent[n] * gates[gate];
                byRecurrent[n] += outputs[previous * units + u] * gates[gate];
            }
        }
        inner.Upload(byGates, op.InputGradient);
        inner.Upload(byRecurrent, op.RecurrentGradient);
        inner.Upload(byPeepholes, op.PeepholeGradient.Value);
    }
}
