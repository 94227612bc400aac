using Nsf.Engine;

namespace Nsf.Models;

/// <summary>The waveforms of a batch: how many, how long, and at what rate in Hz.</summary>
internal readonly record struct WaveformShape(int Sequences, int Samples, int SampleRate)
{
    /// <summary>
    /// The samples at each end that energy distances leave out, because the model cannot get them right.
    /// </summary>
    public int Margin { get; init; }
}

/// <summary>What training minimises.</summary>
internal interface ICriterion : IDisposable
{
    /// <summary>
    /// Each term's loss, then one spare float for the caller, so that one download reads all of a step's scalars.
    /// </summary>
    Tensor Scalars { get; }

    /// <summary>
    /// Whether each batch must first be generated with other noise, for <see cref="TakeSecondDraw"/>.
    /// </summary>
    bool NeedsSecondDraw => false;

    /// <summary>Gives a pass the natural speech, [sequences, time], in each form that it needs.</summary>
    void Upload(float[] natural, TrainingPass pass);

    /// <summary>Keeps what the next <see cref="Measure"/> needs of an output that was made with other noise.</summary>
    void TakeSecondDraw(Tensor output) => throw new NotSupportedException();

    /// <summary>
    /// Computes an output's losses into <see cref="Scalars"/>, and their gradient if a tensor is given for it. That
    /// tensor must hold zeros.
    /// </summary>
    void Measure(Tensor output, Tensor natural, Tensor? gradient);
}
