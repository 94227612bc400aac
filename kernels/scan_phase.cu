// ScanPhase finds the phase at the start of each frame. A block takes one sequence through a segmented prefix sum, 256
// frames at a time.
#include "phase_track.cuh"

// The effect of consecutive frames on the phase: they add `advance` to it, after setting it to zero if `restarts`.
struct PhaseIncrement {
    Phase advance;
    int restarts;

    __device__ Phase apply(Phase before) const { return restarts ? advance : before + advance; }
};

// An inclusive scan: each lane receives the combined effect of the frames from lane 0's to its own.
__device__ inline PhaseIncrement scanWarp(PhaseIncrement own) {
#pragma unroll
    for (unsigned distance = 1; distance < WARP; distance *= 2) {
        const Phase advance = __shfl_up_sync(WHOLE_WARP, own.advance, distance);
        const int restarts = __shfl_up_sync(WHOLE_WARP, own.restarts, distance);
        if (threadIdx.x % WARP >= distance) own = {own.apply(advance), own.restarts | restarts};
    }
    return own;
}

struct ScanPhase {
    PhaseTrack track;
    float* carry;
    int restarts;
};

extern "C" __global__ void scanPhase(ScanPhase op) {
    __shared__ PhaseIncrement warps[THREADS / WARP];
    const PhaseTrack& track = op.track;
    const Index firstFrame = Index(blockIdx.x) * track.frames;
    const int warp = threadIdx.x / WARP;
    Phase start = op.carry ? loadPhase(op.carry + 2 * blockIdx.x) : 0;
    if (threadIdx.x == 0) storePhase(track.starts + 2 * firstFrame, start);

    for (int first = 0; first < track.frames; first += THREADS) {
        const int frame = first + threadIdx.x;
        PhaseIncrement own = {0, false};
        if (frame < track.frames)
            own = track.isVoiced(firstFrame + frame)
                      ? PhaseIncrement{track.advance(firstFrame + frame, track.hop - 1), false}
                      : PhaseIncrement{0, op.restarts};
        own = scanWarp(own);
        if (threadIdx.x % WARP == WARP - 1) warps[warp] = own;
        __syncthreads();
        for (int w = 0; w < THREADS / WARP; w++) {
            if (w == warp && frame + 1 < track.frames)
                storePhase(track.starts + 2 * (firstFrame + frame + 1), own.apply(start));
            start = warps[w].apply(start);
        }
        __syncthreads();
    }
    if (op.carry && threadIdx.x == 0) storePhase(op.carry + 2 * blockIdx.x, start);
}
