// A sparse matrix [bins, bands], such as a mel filter bank, in which each DFT bin belongs to at most two neighbouring
// bands. The engine's BandMatrix describes the layout of `packed`.
#ifndef NSF_BAND_MATRIX_CUH
#define NSF_BAND_MATRIX_CUH

#include "common.cuh"

struct BandMatrix {
    const float* packed;
    int bins, bands;

    // A band's weighted sum of valueOfBin(k).
    template <class Function>
    __device__ float pool(int band, Function valueOfBin) const {
        const float* firstBins = packed + 3 * bins + band;
        const int peak = int(firstBins[1]), end = int(firstBins[2]);
        float sum = 0;
        for (int k = int(firstBins[0]); k < end; k++) sum = fmaf(packed[k < peak ? bins + k : k], valueOfBin(k), sum);
        return sum;
    }

    // A bin's weighted sum of the values of its two bands. The values of neighbouring bands are `stride` apart.
    __device__ float spread(int k, const float* values, int stride = 1) const {
        const int upper = int(packed[2 * bins + k]);
        const float below = upper > 0 ? packed[k] * values[(upper - 1) * stride] : 0.0f;
        return fmaf(packed[bins + k], values[upper * stride], below);
    }
};

// The power of bin k. The spectrum is stored as all its real parts and then all its imaginary ones.
__device__ inline float powerOf(const float* spectrum, int bins, int k) {
    return fmaf(spectrum[k], spectrum[k], spectrum[bins + k] * spectrum[bins + k]);
}

// Adds bin k of a spectrum, times a real factor, to a target.
__device__ inline void addScaledBin(const float* spectrum, int bins, int k, float factor, float* target) {
    target[k] = fmaf(factor, spectrum[k], target[k]);
    target[bins + k] = fmaf(factor, spectrum[bins + k], target[bins + k]);
}

#endif
