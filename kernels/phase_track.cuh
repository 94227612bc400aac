// PhaseTrack: the running phase of equation 1 in fixed point. Integer sums wrap exactly and in any order.
#ifndef NSF_PHASE_TRACK_CUH
#define NSF_PHASE_TRACK_CUH

#include "common.cuh"

// One cycle is 2^48. Bits above that are whole cycles, and are ignored.
using Phase = unsigned long long;
constexpr int PHASE_BITS = 48, HALF_BITS = 24;

// Converts a phase to cycles between -1/2 and 1/2, where a float is most precise.
__device__ inline float toCycles(Phase phase, int bits = PHASE_BITS) {
    return float(static_cast<long long>(phase << (64 - bits))) * 0x1p-64f;
}

// A phase is stored as two floats, each of which holds 24 bits exactly.
__device__ inline Phase loadPhase(const float* halves) { return Phase(halves[0]) << HALF_BITS | Phase(halves[1]); }

__device__ inline void storePhase(float* halves, Phase phase) {
    constexpr Phase HALF_MASK = (1 << HALF_BITS) - 1;
    halves[0] = float(phase >> HALF_BITS & HALF_MASK);
    halves[1] = float(phase & HALF_MASK);
}

// Each frame's F0 and starting phase. Frame and sample indices run through the whole batch.
struct PhaseTrack {
    const float* pitch;
    float* starts;
    int batch, frames, hop, sampleRate;

    __device__ Index samples() const { return Index(batch) * frames * hop; }

    __device__ bool isVoiced(Index frame) const { return pitch[2 * frame] > 0; }

    __device__ long long step(float hertz) const {
        return static_cast<long long>(floor(double(hertz) / sampleRate * double(1LL << PHASE_BITS) + 0.5));
    }

    // The phase gained from the start of a voiced frame up to and including its sample i.
    __device__ Phase advance(Index frame, int i) const {
        const long long first = step(pitch[2 * frame]), slope = (step(pitch[2 * frame + 1]) - first) / hop;
        return Phase(i + 1) * Phase(first) + Phase(slope) * (Phase(i) * (i + 1) / 2);
    }

    // The phase at a sample, which must be voiced.
    __device__ Phase at(Index sample) const {
        return loadPhase(starts + 2 * (sample / hop)) + advance(sample / hop, sample % hop);
    }
};

#endif
