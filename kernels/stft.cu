// Stft, InverseStft and their gradients, on each side of cuFFT. Analysis is stftFrames, the DFT and splitParts.
// Synthesis is joinParts, the inverse DFT and stftOverlapAdd. Each is the other's transpose, up to weights.
#include "common.cuh"

struct StftOperands {
    const float* window;
    float *signal, *spectra;  // [batch, time] and [batch, frames, 2 * bins]
    float* frameScratch;      // scratch, [at least batch * frames, dftSize]: the DFT's real side
    float2* binScratch;       // scratch, [as many frames, bins]: the DFT's complex side
    int batch, time, frames, length, shift, dftSize, firstSample;
    int isInverse;  // InverseStft or its gradient, which divide by the sum of the squared windows
    float leastWeight;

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
};

// A block for each frame of frameScratch. The frames that only pad cuFFT's batch become zero.
extern "C" __global__ void stftFrames(StftOperands op) {
    const int sequence = blockIdx.x / op.frames, start = op.firstSample + int(blockIdx.x % op.frames) * op.shift;
    for (int i = threadIdx.x; i < op.dftSize; i += THREADS) {
        const int t = start + i;
        float value = 0;
        if (sequence < op.batch && i < op.length && t >= 0 && t < op.time) {
            value = op.window[i] * op.signal[Index(sequence) * op.time + t];
            if (op.isInverse) value /= op.weight(t);
        }
        op.frameScratch[Index(blockIdx.x) * op.dftSize + i] = value;
    }
}

// A block for each spectrum: from cuFFT's pairs to real parts and then imaginary ones.
extern "C" __global__ void splitParts(StftOperands op) {
    const int bins = op.bins();
    float* spectrum = op.spectra + Index(blockIdx.x) * 2 * bins;
    for (int k = threadIdx.x; k < bins; k += THREADS) {
        float2 bin = op.binScratch[Index(blockIdx.x) * bins + k];
        if (op.isInverse) {
            const float scale = (op.hasMirror(k) ? 2.0f : 1.0f) / op.dftSize;
            bin = make_float2(fmaf(scale, bin.x, spectrum[k]), fmaf(scale, bin.y, spectrum[bins + k]));
        }
        spectrum[k] = bin.x;
        spectrum[bins + k] = bin.y;
    }
}

// A block for each frame of binScratch: the reverse of splitParts.
extern "C" __global__ void joinParts(StftOperands op) {
    const int bins = op.bins();
    const float* spectrum = op.spectra + Index(blockIdx.x) * 2 * bins;
    for (int k = threadIdx.x; k < bins; k += THREADS) {
        float2 bin = make_float2(0, 0);
        if (blockIdx.x < op.batch * op.frames) {
            const float scale = op.isInverse ? 1.0f / op.dftSize : op.hasMirror(k) ? 0.5f : 1.0f;
            bin = make_float2(scale * spectrum[k], op.hasMirror(k) ? scale * spectrum[bins + k] : 0.0f);
        }
        op.binScratch[Index(blockIdx.x) * bins + k] = bin;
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
