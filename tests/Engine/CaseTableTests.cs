using Nsf.Cpu;
using Nsf.Cuda;
using Nsf.Engine;

namespace Nsf.Tests;

/// <summary>The table is complete, and it catches the faults that it is built to catch.</summary>
internal sealed class CaseTableTests
{
    private static IEnumerable<Type> Operations => typeof(IOperation).Assembly.GetTypes()
        .Where(type => type.IsValueType && type.IsAssignableTo(typeof(IOperation)));

    [Test]
    public void Every_operation_has_one_kernel_on_the_CPU() => Assert.That(
        OperationsOf(CpuKernels<Floats128<AnyRows>, Floats128<WholeRows>>.Table), Is.EquivalentTo(Operations));

    [Test]
    public void Every_operation_has_one_launch_on_CUDA()
    {
        using var queue = new LaunchTrace(hasTensorCores: true);
        Assert.That(OperationsOf(new CudaKernels(new Launcher(queue)).Table.Values), Is.EquivalentTo(Operations));
    }

    [Test]
    public void Every_forward_operation_has_a_reference() => Assert.That(
        Operations.Where(operation => !operation.Name.EndsWith("Backward", StringComparison.Ordinal)),
        Is.SubsetOf(ReferenceBackend.Kernels.Keys));

    [Test]
    public void Every_kind_of_case_is_in_the_table() => Assert.That(
        CaseTable.Full.Select(entry => entry.GetType()).Distinct(),
        Is.EquivalentTo(typeof(OperationCase).Assembly.GetTypes()
            .Where(type => type.IsSubclassOf(typeof(OperationCase)) && !type.IsAbstract)));

    [Test]
    public void Every_operation_has_a_case_even_in_the_short_form()
    {
        using var reference = new ReferenceBackend();
        using var recorder = new Recorder();

        foreach (OperationCase operationCase in CaseTable.ShortForm)
        {
            using var bench = new Workbench(reference, operationCase.Unaligned);
            CaseCalls calls = operationCase.Declare(bench);
            calls.Forward(recorder);
            calls.Backward?.Invoke(recorder);
        }

        Assert.That(recorder.Called, Is.EquivalentTo(Operations));
    }

    [Test]
    public void Every_case_has_its_own_name() => Assert.That(CaseTable.Full.Select(entry => entry.Name()), Is.Unique);

    [TestCase(Slip.None, null)]
    [TestCase(Slip.WrongValue, "output[0, 99, 0] is")]
    [TestCase(Slip.UnwrittenValue, "output[0, 99, 0] is NaN")]
    [TestCase(Slip.WritePastTheEnd, "memory beside the output was overwritten")]
    [TestCase(Slip.ReadBeforeTheStart, "output[0, 0, 0] is NaN")]
    [TestCase(Slip.ChangedInput, "the input, an input, was changed")]
    [TestCase(Slip.WrongGradient, "gradient of the input")]
    public void One_slip_is_caught(Slip slip, string? fault)
    {
        using ReferenceBackend trusted = new(), tested = new();
        var operationCase = new SlippingCase(slip, tested);

        string?[] found =
        [
            BackendComparison.Run(trusted, tested, operationCase).Fault,
            Expectation.Of(operationCase).Faults(Workbench.Run(operationCase, tested)).FirstOrDefault(),
        ];

        Assert.That(found, fault is null ? Has.All.Null : Has.All.Contains(fault));
    }

    private static IEnumerable<Type> OperationsOf(IEnumerable<Delegate> kernels) =>
        kernels.Select(kernel => kernel.GetType().GenericTypeArguments[^1]);

    internal enum Slip
    {
        None,
        WrongValue,
        UnwrittenValue,
        WritePastTheEnd,
        ReadBeforeTheStart,
        ChangedInput,
        WrongGradient,
    }

    /// <summary>The identity and its gradient, with one slip on one back end.</summary>
    private sealed record SlippingCase(Slip Slip, IBackend Faulty) : OperationCase
    {
        public override CaseCalls Declare(Workbench bench)
        {
            Tensor input = bench.Input("input", (1, 100, 1)), output = bench.Output("output", (1, 100, 1));
            Tensor outputGradient = bench.OutputGradient(output), inputGradient = bench.AddedGradient(input);
            return new(backend => backend.Run(new Copy(input, output)), backend =>
            {
                backend.Run(new Copy(outputGradient, inputGradient) { TargetScale = 1 });
                if (backend == Faulty)
                    Commit(input, output, inputGradient);
            });
        }

        private void Commit(Tensor input, Tensor output, Tensor gradient) => _ = Slip switch
        {
            Slip.WrongValue => output.Values()[^1] += 1e-4,
            Slip.UnwrittenValue => output.Values()[^1] = double.NaN,
            Slip.WritePastTheEnd => (output with { Time = output.Time + 1 }).Values()[^1] += 1e-4,
            Slip.ReadBeforeTheStart => output.Values()[0] += 0 * (input with { Offset = input.Offset - 1 }).Values()[0],
            Slip.ChangedInput => input.Values()[0] = 0,
            Slip.WrongGradient => gradient.Values()[50] += 1e-3,
            _ => 0,
        };
    }

    /// <summary>Notes the operations that it is given, and runs none.</summary>
    private sealed class Recorder : IBackend
    {
        public HashSet<Type> Called { get; } = [];

        public long FreeBytes => 0;

        public int ChunkSamples => 0;

        public DeviceBuffer Allocate(long length) => throw new NotSupportedException();

        public void Upload(ReadOnlySpan<float> source, Tensor target) => throw new NotSupportedException();

        public void Download(Tensor source, Span<float> target) => throw new NotSupportedException();

        public void Fill(Tensor target, float value)
        {
        }

        public void Run<TOperation>(in TOperation op)
            where TOperation : struct, IOperation => Called.Add(typeof(TOperation));

        public void Dispose()
        {
        }
    }
}
