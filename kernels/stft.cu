// Stft, InverseStft and their gradients. These are two computations, analysis and synthesis, and each is the other's
// transpose, up to weights. For one sequence whose frames fit in shared memory, each is one kernel. Otherwise analysis
// is stftFrames, cuFFT and splitParts, and synthesis is joinParts, cuFFT and stftOverlapAdd.
#include "frame_dft.cuh"

struct StftOperands {
    const float* window;
    float *signal, *spectra;  // [batch, time] and [batch, frames, 2 * bins]
    float* frameScratch;      // [at least batch * frames, dftSize]: cuFFT's real side
    float2* binScratch;       // [as many frames, bins]: cuFFT's complex side
    int batch, time, frames, length, shift, dftSize, firstSample;
    int isInverse;  // InverseStft or its gradient, which divide by the sum of the squared windows
    float leastWeight;
    int run;  // the samples that a block of synthesise makes

    __device__ int bins() const { return dftSize / 2 + 1; }

    __device__ bool hasMirror(int k) const { return k != 0 && k != dftSize / 2; }

    // The sum of the window times a frame's values, over the frames that cover sample t.
    __device__ float windowedSum(int t, const float* firstValues, int stride) const {
        t -= firstSample;
        float sum = 0;
        for (int n = t < length ? 0 : (t - length) / shift + 1; n < frames && n * shift <= t; n++)
            sum = fmaf(window[t - n * shift], firstValues[Index(n) * stride + t - n * shift], sum);
        return sum;
    }

    __device__ float weight(int t) const { return windowedSum(t, window, 0) + leastWeight; }

    // Sample m of a windowed frame. Frames are numbered through all the sequences.
    __device__ float windowed(int frame, int m) const {
        const int t = firstSample + frame % frames * shift + m;
        if (m >= length || t < 0 || t >= time) return 0;
        const float value = window[m] * signal[Index(frame / frames) * time + t];
        return isInverse ? value / weight(t) : value;
    }

    __device__ void storeBin(int frame, int k, float2 bin) const {
        float* real = spectra + Index(frame) * 2 * bins() + k;
        if (isInverse) {
            const float scale = (hasMirror(k) ? 2.0f : 1.0f) / dftSize;
            bin = make_float2(fmaf(scale, bin.x, real[0]), fmaf(scale, bin.y, real[bins()]));
        }
        real[0] = bin.x;
        real[bins()] = bin.y;
    }

    __device__ float2 loadBin(int frame, int k) const {
        const float* real = spectra + Index(frame) * 2 * bins() + k;
        const float scale = isInverse ? 1.0f / dftSize : hasMirror(k) ? 0.5f : 1.0f;
        return make_float2(scale * real[0], hasMirror(k) ? scale * real[bins()] : 0.0f);
    }
};

// A block for each frame.
extern "C" __global__ void analyse(StftOperands op) {
    __shared__ float2 points[LONGEST_FRAME / 2];
    FrameDft{points, op.dftSize / 2}.forward([&](int m) { return op.windowed(blockIdx.x, m); },
                                             [&](int k, float2 bin) { op.storeBin(blockIdx.x, k, bin); });
}

// A block for each run of samples, which inverts every frame that overlaps it. A sample always has the same thread.
extern "C" __global__ void synthesise(StftOperands op) {
    __shared__ float2 points[LONGEST_FRAME / 2];
    const int start = blockIdx.x * op.run, end = min(start + op.run, op.time);
    float* const signal = op.signal;
    for (int t = start + threadIdx.x; op.isInverse && t < end; t += THREADS) signal[t] = 0;
    int frame = max(start - op.firstSample - op.length + op.shift, 0) / op.shift;
    for (; frame < op.frames && op.firstSample + frame * op.shift < end; frame++) {
        const float* samples = FrameDft{points, op.dftSize / 2}.inverse([&](int k) { return op.loadBin(frame, k); });
        for (int t = start + threadIdx.x; t < end; t += THREADS) {
            const int m = t - op.firstSample - frame * op.shift;
            if (m >= 0 && m < op.length) signal[t] = fmaf(op.window[m], samples[m], signal[t]);
        }
    }
    for (int t = start + threadIdx.x; op.isInverse && t < end; t += THREADS) signal[t] /= op.weight(t);
}

// A block for each frame of frameScratch. The frames that only pad cuFFT's batch become zero.
extern "C" __global__ void stftFrames(StftOperands op) {
    for (int m = threadIdx.x; m < op.dftSize; m += THREADS) {
        op.frameScratch[Index(blockIdx.x) * op.dftSize + m] =
            blockIdx.x < op.batch * op.frames ? op.windowed(blockIdx.x, m) : 0.0f;
    }
}

// A block for each spectrum: from cuFFT's pairs to real parts and then imaginary ones.
extern "C" __global__ void splitParts(StftOperands op) {
    for (int k = threadIdx.x; k < op.bins(); k += THREADS)
        op.storeBin(blockIdx.x, k, op.binScratch[Index(blockIdx.x) * op.bins() + k]);
}

// A block for each frame of binScratch: the reverse of splitParts.
extern "C" __global__ void joinParts(StftOperands op) {
    for (int k = threadIdx.x; k < op.bins(); k += THREADS) {
        op.binScratch[Index(blockIdx.x) * op.bins() + k] =
            blockIdx.x < op.batch * op.frames ? op.loadBin(blockIdx.x, k) : make_float2(0, 0);
    }
}

// A thread for each sample, which gathers from the frames that cover it and so needs no atomics.
extern "C" __global__ void stftOverlapAdd(StftOperands op) {
    const Index sample = threadInGrid(), sequence = sample / op.time;
    if (sequence >= op.batch) return;
    const int t = sample % op.time;
    const float sum = op.windowedSum(t, op.frameScratch + sequence * op.frames * op.dftSize, op.dftSize);
    op.signal[sample] = op.isInverse ? sum / op.weight(t) : op.signal[sample] + sum;
}
