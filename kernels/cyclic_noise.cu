// The pulses and the burst of the cyclic-noise source.
#include "phase_track.cuh"
#include "reduce.cuh"

struct PeakPulses {
    PhaseTrack track;
    const float* noise;
    float* output;
    Index length, firstSample;  // the output's samples, and where they start in the track
    float noiseLevel;
};

// The distance from a phase to the nearest peak of its cosine. It stays an integer, so that comparisons are exact.
__device__ inline Phase fromPeak(Phase phase) {
    constexpr Phase CYCLE = Phase(1) << PHASE_BITS;
    const Phase within = phase & (CYCLE - 1);
    return within < CYCLE / 2 ? within : CYCLE - within;
}

// A thread for each sample.
extern "C" __global__ void peakPulses(PeakPulses op) {
    const PhaseTrack& track = op.track;
    const Index i = threadInGrid(), sample = op.firstSample + i;
    const Index time = Index(track.frames) * track.hop, t = sample % time;
    if (i >= op.length) return;
    if (!track.isVoiced(sample / track.hop)) {
        op.output[i] = 0;
        return;
    }
    const Phase here = fromPeak(track.at(sample));
    bool isPulse = t == 0 || !track.isVoiced((sample - 1) / track.hop);
    if (!isPulse && t + 1 < time && track.isVoiced((sample + 1) / track.hop))
        isPulse = here < fromPeak(track.at(sample - 1)) && here <= fromPeak(track.at(sample + 1));
    op.output[i] = isPulse ? cospif(2.0f * toCycles(here)) : op.noiseLevel * op.noise[i];
}

struct NoiseBurst {
    const float *pitch, *noise;
    float* output;
    int frames, length, sampleRate;
    float amplitude, decay;
};

// A block for each sequence.
extern "C" __global__ void noiseBurst(NoiseBurst op) {
    constexpr double PERIODS = 4.6;
    double sum = 0, voiced = 0;
    for (int frame = threadIdx.x; frame < op.frames; frame += THREADS) {
        const float hertz = op.pitch[2 * (Index(blockIdx.x) * op.frames + frame)];
        if (hertz <= 0) continue;
        sum += hertz;
        voiced += 1;
    }
    sum = blockSum(sum);
    voiced = blockSum(voiced);
    const double period = voiced > 0 ? op.sampleRate * voiced / sum : 0.0;
    for (int k = threadIdx.x; k < op.length; k += THREADS) {
        const Index i = Index(blockIdx.x) * op.length + k;
        const bool isInBurst = k < floor(PERIODS * period);
        op.output[i] = isInBurst ? op.amplitude * op.noise[i] * __expf(float(-k / period) / op.decay) : 0.0f;
    }
}
