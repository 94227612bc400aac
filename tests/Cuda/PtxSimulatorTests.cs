using Nsf.Cuda;
using Nsf.Engine;
using NUnit.Framework.Constraints;

namespace Nsf.Tests;

/// <summary>The simulated GPU is only a proof if it fails wrong kernels, so here it is given some.</summary>
internal sealed class PtxSimulatorTests
{
    private const int Floats = 100, Rising = 0, Falling = 1, Scrambled = 2;

    // One mistake for each value of op.mistake, but none for 0 and 8.
    private const string Mistakes = """
        struct Arguments { float* data; int mistake; };
        extern "C" __global__ void __launch_bounds__(64) mistaken(Arguments op) {
            __shared__ float shared[64];
            volatile float* past = shared + 64 + threadIdx.x;
            switch (op.mistake) {
                case 1: op.data[100] = 1; break;
                case 2: op.data[-1] = 1; break;
                case 3: op.data[0] = op.data[100]; break;
                case 4: *reinterpret_cast<float4*>(op.data + 2) = make_float4(1, 2, 3, 4); break;
                case 5: if (threadIdx.x < 32) __syncthreads(); break;
                case 6: if (threadIdx.x % 2) op.data[0] = __shfl_xor_sync(~0u, 1.0f, 1); break;
                case 7: *past = 1; break;
                case 8: shared[threadIdx.x] = 1; __syncthreads(); op.data[0] = shared[0]; break;
                case 9: op.data[0] = shared[0]; break;
                case 10: shared[threadIdx.x] = 1; op.data[threadIdx.x] = shared[threadIdx.x ^ 1]; break;
                case 11: op.data[threadIdx.x] = shared[threadIdx.x ^ 32]; shared[threadIdx.x] = 1; break;
            }
        }
        """;

    private const string Greedy = """
        struct Arguments { float* data; int index; };
        extern "C" __global__ void mistaken(Arguments op) {
            __shared__ float shared[48 * 256 + 1];
            shared[threadIdx.x] = 1;
            op.data[0] = shared[op.index];
        }
        """;

    /// <summary>Skips here, because a skip from inside an expected failure would count as the wrong one.</summary>
    [SetUp]
    public void RequireTheSimulator() => TestGpu.FindSimulated();

    [TestCase(1, "a write outside every buffer")]
    [TestCase(2, "a write outside every buffer")]
    [TestCase(3, "a read outside every buffer in mistaken")]
    [TestCase(4, "misaligned address in mistaken")]
    [TestCase(5, "a barrier that part of a block does not reach")]
    [TestCase(6, "shuffle that part of a warp does not reach")]
    [TestCase(7, "an access outside shared memory")]
    [TestCase(10, "a race in shared memory")]
    [TestCase(11, "a race in shared memory")]
    public void A_kernel_that_breaks_a_rule_fails(int mistake, string reason) =>
        Assert.That(() => Run(Mistakes, mistake), Fails(reason));

    [TestCase(128, 1, "launch bounds")]
    [TestCase(2048, 1, "a block beyond the limits")]
    [TestCase(64, 65536, "a grid beyond the limits")]
    public void A_launch_beyond_the_limits_fails(int threads, int gridRows, string reason) =>
        Assert.That(() => Run(Mistakes, 0, threads, gridRows), Fails(reason));

    [Test]
    public void More_than_48_KiB_of_shared_memory_fails() => Assert.That(() => Run(Greedy, 0), Fails("48 KiB"));

    [Test]
    public void An_unknown_instruction_is_an_error() => Assert.That(
        () => Run(KernelThat("atomicAdd(op.data, 1.0f);"), 0), Fails("the unknown instruction atom.global.add.f32"));

    [TestCase("ex2.approx.ftz.f32", 2)]
    [TestCase("rcp.approx.ftz.f32", 1)]
    [TestCase("rcp.rn.ftz.f32", 0)]
    public void An_approximate_instruction_errs_as_far_as_it_may_in_both_directions(string instruction, int ulps)
    {
        string body =
            $"""asm("{instruction} %0, %1;" : "=f"(op.data[threadIdx.x]) : "f"(threadIdx.x / 8.0f + 1.0625f));""";
        Func<double, double> exact = instruction.StartsWith('e') ? double.Exp2 : x => 1 / x;

        IEnumerable<int> errors = Run(KernelThat(body), 0).Take(64).Select((result, i) =>
            BitConverter.SingleToInt32Bits(result) - BitConverter.SingleToInt32Bits((float)exact(i / 8.0 + 1.0625)));

        Assert.That(errors.Distinct(), Is.EquivalentTo(new[] { -ulps, ulps }.Distinct()));
    }

    // These expand to most of PTX's arithmetic: roundings, conversions, bit fields, tables and local memory.
    private static IEnumerable<TestCaseData> LibraryFunctions => new (string Call, Func<double, double> Exact)[]
    {
        ("expf(x)", Math.Exp), ("logf(x)", Math.Log), ("log1pf(x)", double.LogP1),
        ("tanhf(x - 3)", x => Math.Tanh(x - 3)),
        ("sinf(x * 65536)", x => Math.Sin(x * 65536)), ("cospif(x)", double.CosPi),
        ("powf(x, 1.5f)", x => Math.Pow(x, 1.5)),
        ("atan2f(x, -2)", x => Math.Atan2(x, -2)), ("rsqrtf(x)", x => 1 / Math.Sqrt(x)),
        ("fmodf(x, 0.75f)", x => x % 0.75),
        ("hypotf(x, 3)", x => double.Hypot(x, 3)), ("exp(double(x))", Math.Exp), ("log(double(x))", Math.Log),
        ("sinpi(double(x))", double.SinPi),
    }.Select(function => new TestCaseData(function.Call, function.Exact).SetArgDisplayNames(function.Call));

    [TestCaseSource(nameof(LibraryFunctions))]
    public void A_function_of_CUDA_gives_its_value(string call, Func<double, double> exact)
    {
        float[] results = Run(KernelThat($"float x = threadIdx.x / 8.0f + 0.0625f; op.data[threadIdx.x] = {call};"), 0);

        Assert.That(results[..64].Select((y, i) => y / exact(i / 8.0 + 0.0625)), Is.All.EqualTo(1).Within(1e-6));
    }

    /// <summary>
    /// The simulator lays out the fragments by the PTX manual's formulas. Here they are laid out by CUTLASS's tables
    /// for SM80_16x8x8_F32TF32TF32F32_TN, which give the strides of a lane and a register in a column-major matrix.
    /// </summary>
    [Test]
    public void The_tensor_product_has_the_fragments_of_CUTLASS()
    {
        string source = KernelThat("""
            float* own = op.data + 10 * threadIdx.x;
            const unsigned* bits = reinterpret_cast<unsigned*>(own);
            asm("mma.sync.aligned.m16n8k8.row.col.f32.tf32.tf32.f32 "
                "{%0,%1,%2,%3}, {%4,%5,%6,%7}, {%8,%9}, {%0,%1,%2,%3};"
                : "+f"(own[6]), "+f"(own[7]), "+f"(own[8]), "+f"(own[9])
                : "r"(bits[0]), "r"(bits[1]), "r"(bits[2]), "r"(bits[3]), "r"(bits[4]), "r"(bits[5]));
            """);
        var random = new Random(1);
        float[] Draw(int count) => [.. Enumerable.Range(0, count).Select(_ => (float)random.Next(-99, 100))];
        float[] a = Draw(16 * 8), b = Draw(8 * 8), c = Draw(16 * 8);
        float[] d =
            [.. c.Select((sum, i) => sum + Enumerable.Range(0, 8).Sum(k => a[i % 16 + 16 * k] * b[i / 16 + 8 * k]))];
        static IEnumerable<float> Fragment(float[] matrix, int lane, params int[] strides) =>
            Enumerable.Range(0, matrix.Length / 32).Select(
                i => matrix[lane % 4 * strides[0] + lane / 4 * strides[1] + i % 2 * strides[2] + i / 2 * strides[3]]);
        float[] Registers(float[] sums) => [.. Enumerable.Range(0, 32).SelectMany(lane =>
            Fragment(a, lane, 16, 1, 8, 64).Concat(Fragment(b, lane, 8, 1, 32, 0))
                .Concat(Fragment(sums, lane, 32, 1, 16, 8)))];
        using IDisposable ampere = Simulator.Set("ARCHITECTURE", 86);

        Assert.That(Run(source, 0, threads: 32, initial: Registers(c)), Is.EqualTo(Registers(d)));
    }

    [Test]
    public void Fresh_global_and_shared_memory_hold_NaN()
    {
        Assert.That(Run(Mistakes, 0), Is.All.NaN);
        Assert.That(Run(Mistakes, 8)[0], Is.EqualTo(1));
        Assert.That(Run(Mistakes, 9)[0], Is.NaN);
    }

    [Test]
    public void A_call_from_a_thread_without_the_context_fails()
    {
        Gpu gpu = TestGpu.FindSimulated();
        using var context = new GpuContext(gpu.Card);
        Cufft cufft = gpu.Cufft.Value;
        context.Enter();
        void Plan() => cufft.Destroy(cufft.MakePlan(new(DftKind.RealToComplex, 8, 1), 0).Handle);

        Assert.That(Plan, Throws.Nothing);
        Task elsewhere = Task.Factory.StartNew(Plan, TaskCreationOptions.LongRunning);
        Assert.That(() => elsewhere.Wait(), Throws.InnerException.TypeOf<DeviceException>());
    }

    [Test]
    public void The_inverse_DFT_destroys_its_input()
    {
        Gpu gpu = TestGpu.FindSimulated();
        using var queue = new GpuQueue(gpu);
        Tensor spectrum = Tensor.Flat(queue.Allocate(6)), samples = Tensor.Flat(queue.Allocate(4));
        queue.Upload([1, 0, 0, 1, 0, 0], spectrum);

        queue.Transform(new Dft(DftKind.ComplexToReal, 4, 1), spectrum, samples);

        Assert.That(Download(queue, samples), Is.EqualTo(new float[] { 1, -1, 1, 3 }).Within(1e-6));
        Assert.That(Download(queue, spectrum), Is.All.NaN);
    }

    [TestCase("tile.cuh", "__syncthreads();  // the slab before has been used")]
    [TestCase("tile.cuh", "__syncthreads();  // this slab is whole")]
    [TestCase("operands.cuh", "__syncthreads();  // the product before has finished with this memory")]
    public void A_barrier_removed_from_the_gated_layer_is_caught(string file, string barrier) =>
        Assert.That(() => FaultWith(file, barrier, "", new GatedLayerCase(2, 160)), Fails("a race in shared memory"));

    [Test]
    public void A_tap_that_is_off_by_one_is_caught() => Assert.That(
        FaultWith("varying_filter.cu", "threadIdx.x - j]", "threadIdx.x - j - 1]", new VaryingFilterCase(1, 2, 80, 11)),
        Does.Contain("output"));

    [Test]
    public void A_swapped_fragment_is_caught()
    {
        using IDisposable ampere = Simulator.Set("ARCHITECTURE", 86);
        var fast = new ConvolveCase(1, 64, 1, 64, 64) { Fast = true, Rectified = true };

        Assert.That(
            FaultWith("tile.cuh", "a[m + 1][k], a[m][k + 1]", "a[m][k + 1], a[m + 1][k]", fast),
                Does.Contain("output"));
    }

    [Test]
    public void A_bound_that_is_off_by_one_is_caught()
    {
        Gpu gpu = TestGpu.FindSimulated().WithMistake("copy.cu", "if (i < op.length)", "if (i <= op.length)");
        using IBackend backend = gpu.Open();
        Tensor tensor = Tensor.Flat(backend.Allocate(Floats));

        backend.Fill(tensor, 1);

        Assert.That(() => backend.Download(tensor, new float[Floats]), Fails("a write outside every buffer"));
    }

    [Test]
    public void Every_kernel_gives_the_same_bits_in_any_order_of_threads_and_blocks()
    {
        Gpu gpu = TestGpu.FindSimulated();
        int[] Bits(int order)
        {
            using IDisposable change = Simulator.Set("ORDER", order);
            using IBackend backend = gpu.Open();
            return [.. CaseTable.ShortForm.SelectMany(operationCase => Workbench.Run(operationCase, backend))
                .SelectMany(outcome => outcome.Values).Select(BitConverter.SingleToInt32Bits)];
        }

        int[] rising = Bits(Rising);

        Assert.That(rising, Is.Not.Empty);
        foreach (int order in new[] { Falling, Scrambled, Scrambled + 1 })
            Assert.That(Bits(order).AsSpan().CommonPrefixLength(rising), Is.EqualTo(rising.Length), $"order {order}");
    }

    private static ContainsConstraint Fails(string reason) =>
        Throws.TypeOf<DeviceException>().With.Message.Contains(reason);

    private static string FaultWith(string file, string right, string wrong, OperationCase operationCase)
    {
        Gpu gpu = TestGpu.FindSimulated();
        using IBackend sound = gpu.Open(), mistaken = gpu.WithMistake(file, right, wrong).Open();
        return BackendComparison.Run(sound, mistaken, operationCase).Fault;
    }

    private static string KernelThat(string body) =>
        $$"""struct Arguments { float* data; }; extern "C" __global__ void mistaken(Arguments op) { {{body}} }""";

    private static float[] Run(string source, int mistake, int threads = 64, int gridRows = 1, float[] initial = null)
    {
        Gpu gpu = TestGpu.FindSimulated().WithFile("mistaken.cu", source);
        using var queue = new GpuQueue(gpu);
        Tensor data = Tensor.Flat(queue.Allocate(initial?.Length ?? Floats));
        if (initial is not null)
            queue.Upload(initial, data);
        var kernel = new Kernel(new KernelModule("mistaken.cu"), "mistaken", threads);
        queue.Launch(kernel, new Grid(1, gridRows), [data, mistake]);
        return Download(queue, data);
    }

    private static float[] Download(GpuQueue queue, Tensor tensor)
    {
        float[] values = new float[tensor.Length];
        queue.Download(tensor, values);
        return values;
    }
}
