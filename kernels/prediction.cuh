// The WaveNets' output distributions, and draws from them.
#ifndef NSF_PREDICTION_CUH
#define NSF_PREDICTION_CUH

#include "reduce.cuh"

constexpr float LEAST_VARIANCE = 1e-8f;

// The softmax of a row of logits, which the lanes of a warp compute together.
struct Softmax {
    const float* logits;
    int classes;
    float largest, total;

    __device__ Softmax(const float* row, int count) : logits(row), classes(count), largest(row[0]), total(0) {
        for (int k = lane(); k < classes; k += WARP) largest = fmaxf(largest, logits[k]);
        for (int distance = WARP / 2; distance > 0; distance /= 2)
            largest = fmaxf(largest, __shfl_xor_sync(WHOLE_WARP, largest, distance));
        for (int k = lane(); k < classes; k += WARP) total += weight(k);
        total = warpSum(total);
    }

    __device__ static int lane() { return threadIdx.x % WARP; }

    __device__ float weight(int k) const { return k < classes ? expf(logits[k] - largest) : 0.0f; }

    // Returns the smallest k of the warp to every lane.
    __device__ static int first(int k) {
        for (int distance = WARP / 2; distance > 0; distance /= 2) k = min(k, __shfl_xor_sync(WHOLE_WARP, k, distance));
        return k;
    }

    __device__ int likeliest() const {
        int k = lane();
        while (k < classes && logits[k] != largest) k += WARP;
        return first(min(k, classes - 1));
    }

    // The first class whose cumulative probability exceeds `share`.
    __device__ int quantile(float share) const {
        float left = share * total;
        for (int start = 0; start < classes; start += WARP) {
            const float own = weight(start + lane());
            float running = own;
            for (int distance = 1; distance < WARP; distance *= 2) {
                const float before = __shfl_up_sync(WHOLE_WARP, running, distance);
                if (lane() >= distance) running += before;
            }
            const int found = first(running > left ? start + lane() : classes);
            if (found < classes) return found;
            left -= warpSum(own);
        }
        return classes - 1;
    }
};

// A generated sample, and its value as the network's next input (`code`), which is mu-law compressed if the output is.
struct Draw {
    float code, sample;

    __device__ void store(float* codeTarget, float* sampleTarget) const {
        *codeTarget = code;
        *sampleTarget = sample;
    }
};

__device__ inline Draw drawGaussian(const float* parameters, float meanScale, float noise, bool isOneBest) {
    const float deviation = sqrtf(expf(2 * parameters[1]) + LEAST_VARIANCE);
    const float sample = meanScale * parameters[0] + (isOneBest ? 0.0f : deviation * noise);
    const float held = sample < -1 ? -1.0f : sample > 1 ? 1.0f : sample;  // fminf would hide a NaN
    return {held, held};
}

// All lanes of a warp must call this together.
__device__ inline Draw drawMuLaw(const float* logits, int classes, float noise, bool isOneBest) {
    const Softmax softmax(logits, classes);
    const int chosen = isOneBest ? softmax.likeliest() : softmax.quantile(0.5f * (noise + 1));
    const float code = 2.0f * chosen / (classes - 1) - 1;
    return {code, copysignf((powf(classes, fabsf(code)) - 1) / (classes - 1), code)};
}

#endif
