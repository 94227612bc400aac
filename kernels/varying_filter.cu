// VaryingFilter: a causal FIR filter whose taps change from frame to frame.
#include "sequence.cuh"

struct Filter {
    Sequence input;
    const float* taps;  // [batch, frames, length]
    int frames, length, hop, interpolates;

    __device__ const float* tapsOf(int sequence, int frame) const {
        return taps + (Index(sequence) * frames + min(frame, frames - 1)) * length;
    }

    // The weight of the next frame's taps in the interpolation, `offset` samples into a frame.
    __device__ float blend(int offset) const { return interpolates ? offset * (1.0f / hop) : 0.0f; }
};

struct VaryingFilter {
    Filter filter;
    const float* addend;
    float* output;
};

// A thread for each sample; no block spans two sequences. The taps are taken 256 at a time, and the samples that they
// multiply are first copied to shared memory, so the inner loop need not handle edges or history. Most of a warp reads
// the same taps.
extern "C" __global__ void varyingFilter(VaryingFilter op) {
    __shared__ float window[2 * THREADS];
    const Filter& filter = op.filter;
    const int time = filter.input.time, blocks = divideUp(time, THREADS);
    const int sequence = blockIdx.x / blocks, start = blockIdx.x % blocks * THREADS, t = start + threadIdx.x;
    const float *taps = filter.tapsOf(sequence, t / filter.hop),
                *nextTaps = filter.tapsOf(sequence, t / filter.hop + 1);

    float sum = 0, nextSum = 0;
    for (int first = 0; first < filter.length; first += THREADS) {
        __syncthreads();
        for (int i = threadIdx.x; i < 2 * THREADS; i += THREADS) {
            const float* sample = filter.input.at(sequence * time, start - first - THREADS + i);
            window[i] = sample ? *sample : 0.0f;
        }
        __syncthreads();
        const int count = t < time ? min(THREADS, filter.length - first) : 0;
        for (int j = 0; j < count; j++) {
            const float sample = window[THREADS + threadIdx.x - j];
            sum = fmaf(taps[first + j], sample, sum);
            if (filter.interpolates) nextSum = fmaf(nextTaps[first + j], sample, nextSum);
        }
    }
    if (t >= time) return;
    const Index i = Index(sequence) * time + t;
    const float a = filter.blend(t % filter.hop);
    op.output[i] = (op.addend ? op.addend[i] : 0.0f) + (1.0f - a) * sum + a * nextSum;
}

struct VaryingFilterBackward {
    Filter filter;
    const float* outputGradient;
    float* gradient;  // added to
    Index length;     // the number of floats in `gradient`
};

// A thread for each input sample, which gathers the gradients of the outputs that it contributed to.
extern "C" __global__ void varyingFilterBackwardInput(VaryingFilterBackward op) {
    const Filter& filter = op.filter;
    const Index i = threadInGrid();
    if (i >= op.length) return;
    const int sequence = i / filter.input.time, t = i % filter.input.time;
    const int reach = min(filter.length, filter.input.time - t);
    float sum = 0;
    for (int j = 0, frame = t / filter.hop; j < reach; frame++) {
        const float *taps = filter.tapsOf(sequence, frame), *nextTaps = filter.tapsOf(sequence, frame + 1);
        for (int offset = t + j - frame * filter.hop; offset < filter.hop && j < reach; offset++, j++) {
            const float tap =
                filter.interpolates ? fmaf(filter.blend(offset), nextTaps[j] - taps[j], taps[j]) : taps[j];
            sum = fmaf(tap, op.outputGradient[i + j], sum);
        }
    }
    op.gradient[i] += sum;
}

// A thread for each tap of each frame. With interpolation, a frame's taps fade in during the frame before and fade out
// during their own, except that the last frame's do not fade out.
extern "C" __global__ void varyingFilterBackwardTaps(VaryingFilterBackward op) {
    const Filter& filter = op.filter;
    const Index i = threadInGrid();
    if (i >= op.length) return;
    const Index row = i / filter.length;
    const int j = i % filter.length, frame = row % filter.frames, start = frame * filter.hop;
    const float *gradient = op.outputGradient + row * filter.hop, *input = filter.input.rows + row * filter.hop;
    float sum = 0;
    for (int offset = max(filter.interpolates ? -filter.hop : 0, j - start); offset < filter.hop; offset++) {
        const float fadeOut = frame + 1 < filter.frames ? filter.blend(offset) : 0.0f;
        const float share = offset < 0 ? filter.blend(offset + filter.hop) : 1.0f - fadeOut;
        sum = fmaf(share * gradient[offset], input[offset - j], sum);
    }
    op.gradient[i] += sum;
}
