// The arguments that all optimisers share. The gradient's norm is read on the GPU, so clipping needs no synchronisation
// with the host.
#ifndef NSF_UPDATE_CUH
#define NSF_UPDATE_CUH

#include "common.cuh"

struct Update {
    float *parameters, *gradients;
    const float* squaredNorm;
    Index length;
    float clipNorm, learningRate;

    __device__ bool changes(Index i) const { return i < length && isfinite(*squaredNorm); }

    __device__ float clippedGradient(Index i) const {
        const float norm = sqrtf(*squaredNorm);
        return norm > clipNorm ? gradients[i] * (clipNorm / norm) : gradients[i];
    }
};

#endif
