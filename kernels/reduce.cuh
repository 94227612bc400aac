// Sums across threads. Each has a fixed order, so results never vary from run to run.
#ifndef NSF_REDUCE_CUH
#define NSF_REDUCE_CUH

#include "common.cuh"

// Every lane receives the sum.
template <class Number>
__device__ Number warpSum(Number value) {
#pragma unroll
    for (int distance = WARP / 2; distance > 0; distance /= 2) value += __shfl_xor_sync(WHOLE_WARP, value, distance);
    return value;
}

// To sum columns, a block takes a strip of 32 of them. Lane c of every warp has column c, which keeps loads coalesced.
// Warp w has the rows w, w + STRIPES and so on, which are called its stripe.
constexpr int STRIPES = THREADS / WARP;

__device__ inline int stripe() { return threadIdx.x / WARP; }

__device__ inline int stripColumn(int strip) { return strip * WARP + threadIdx.x % WARP; }

// Every thread receives the sum over the block's threads that have the same lane index.
template <class Number>
__device__ Number columnSum(Number value) {
    __shared__ Number values[STRIPES][WARP];
    const int lane = threadIdx.x % WARP;
    values[stripe()][lane] = value;
    __syncthreads();
    Number sum = 0;
#pragma unroll
    for (int w = 0; w < STRIPES; w++) sum += values[w][lane];
    __syncthreads();
    return sum;
}

// Every thread receives the sum.
template <class Number>
__device__ Number blockSum(Number value) {
    return warpSum(columnSum(value));
}

#endif
