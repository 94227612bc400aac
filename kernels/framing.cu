// Framing and windowing before the DFT, and the overlap-add that turns the frames' gradients into the samples'.
#include "common.cuh"

struct Framing {
    const float* window;
    int batch, time, length, shift, dftSize;
    int frames;  // of each sequence
};

struct Frame {
    Framing framing;
    const float *generated, *natural;
    float* frames;  // [2, capacity, dftSize]: the generated frames, then the natural. Padding frames are zero.
    int capacity;
};

// A block for each frame (grid x) of each signal (grid y).
extern "C" __global__ void frame(Frame op) {
    const Framing& framing = op.framing;
    const int sequence = blockIdx.x / framing.frames, start = blockIdx.x % framing.frames * framing.shift;
    const int samples = sequence < framing.batch ? min(framing.length, framing.time - start) : 0;
    const float* signal = blockIdx.y == 0 ? op.generated : op.natural;
    float* target = op.frames + (Index(blockIdx.y) * op.capacity + blockIdx.x) * framing.dftSize;
    for (int i = threadIdx.x; i < framing.dftSize; i += THREADS)
        target[i] = i < samples ? framing.window[i] * signal[Index(sequence) * framing.time + start + i] : 0.0f;
}

struct OverlapAdd {
    Framing framing;
    const float* frames;
    float* gradient;  // added to
    float scale;
};

// A thread for each sample, which gathers from the frames that cover it and so needs no atomics.
extern "C" __global__ void overlapAdd(OverlapAdd op) {
    const Framing& framing = op.framing;
    const Index sample = threadInGrid(), sequence = sample / framing.time;
    if (sequence >= framing.batch) return;
    const int t = sample % framing.time;
    const int first = t < framing.length ? 0 : (t - framing.length) / framing.shift + 1;
    float sum = 0;
    for (int n = first; n <= min(t / framing.shift, framing.frames - 1); n++) {
        const int i = t - n * framing.shift;
        sum = fmaf(framing.window[i], op.frames[(sequence * framing.frames + n) * framing.dftSize + i], sum);
    }
    op.gradient[sample] += op.scale * sum;
}
