using Nsf.Engine;
using Nsf.Models;

namespace Nsf.Cli;

/// <summary>
/// Times a whole training step: upload, both passes, the losses, Adam, and the download of the losses.
/// </summary>
internal sealed class TrainingTrial : IDisposable
{
    private const float ClipNorm = 1, LearningRate = 1e-5f;

    private readonly IBackend backend;
    private readonly Batch batch;
    private readonly Learner learner;
    private readonly DeviceBuffer moments;
    private readonly float[] scalars;
    private long steps;

    public TrainingTrial(Workload workload, IBackend backend, MemoryMode memory, Precision precision = Precision.Exact)
    {
        (this.backend, batch) = (backend, workload.Batch());
        moments = backend.Allocate(2L * workload.Parameters.Length);
        try
        {
            var objective = new Objective(workload.Network, workload.Recipe.Losses, workload.BatchShape);
            learner = new Learner([objective], workload.Statistics, backend, memory, precision);
        }
        catch (DeviceMemoryException)
        {
            moments.Dispose();
            throw;
        }
        scalars = new float[learner.Scalars.Length];
        backend.Upload(workload.Parameters, learner.Parameters);
        backend.Fill(Tensor.Flat(moments), 0);
    }

    public MemoryMode Memory => learner.Memory;

    public long ActivationBytes => learner.ActivationBytes;

    /// <summary>Takes one training step, and returns the speed in samples a second.</summary>
    public double Run() => InterleavedTimer.Rate(batch.Natural.Length, Step);

    public void Dispose()
    {
        learner.Dispose();
        moments.Dispose();
    }

    private void Step()
    {
        Tensor norm = learner.Scalars with { Offset = learner.Scalars.Offset + scalars.Length - 1, Channels = 1 };
        Tensor mean = learner.Parameters with { Buffer = moments, Offset = 0 };
        learner.ForwardBackward(batch);
        backend.Run(new SumOfSquares(learner.Gradients, norm));
        var update = new Update(learner.Parameters, learner.Gradients, norm, ClipNorm, LearningRate);
        backend.Run(new Adam(update, mean, mean with { Offset = mean.Length }, ++steps));
        backend.Download(learner.Scalars, scalars);
    }
}
