using Nsf.Engine;

namespace Nsf.Models;

/// <summary>Teacher forcing: each natural sample's negative log-likelihood, given the natural ones before it.</summary>
internal sealed class LikelihoodCriterion : ICriterion
{
    private readonly Wavenet wavenet;
    private readonly Value previous;
    private readonly IBackend backend;
    private float[] codes = [];

    public LikelihoodCriterion(Wavenet wavenet, Value previous, IBackend backend)
    {
        (this.wavenet, this.previous, this.backend) = (wavenet, previous, backend);
        Scalars = Tensor.Flat(backend.Allocate(2));
        backend.Fill(Scalars, 0);
    }

    public Tensor Scalars { get; }

    public void Upload(float[] natural, TrainingPass pass)
    {
        if (codes.Length != natural.Length)
            codes = new float[natural.Length];
        for (int i = 0; i < codes.Length; i++)
            codes[i] = wavenet.Encode(natural[i]);
        backend.Upload(codes, pass.Target);

        // Shift the codes to give each sample the one before it. The first of a segment gets 0, as in generation.
        Array.Copy(codes, 0, codes, 1, codes.Length - 1);
        for (int i = 0; i < codes.Length; i += pass.Target.Time)
            codes[i] = 0;
        backend.Upload(codes, pass[previous]);
    }

    public void Measure(Tensor output, Tensor natural, Tensor? gradient) => backend.Run(
        new Likelihood(wavenet.PredictionOf(output), natural, Scalars with { Channels = 1 })
        {
            Gradient = gradient,
        });

    public void Dispose() => Scalars.Buffer.Dispose();
}
