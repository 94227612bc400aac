// The source module's signals (section 2.1.2), from the frames' starting phases that scanPhase found.
#include "phase_track.cuh"
#include "reduce.cuh"

struct BestPhase {
    PhaseTrack track;
    const float* natural;
    float* initialPhase;
    int channels;
};

// The paper's best phase: the initial phase at which the fundamental correlates most with the natural waveform. A block
// for each sequence.
extern "C" __global__ void bestPhase(BestPhase op) {
    constexpr float TWO_PI = 6.28318530717959f;
    const int time = op.track.frames * op.track.hop;
    double withSine = 0, withCosine = 0;
    for (int t = threadIdx.x; t < time; t += THREADS) {
        const Index sample = Index(blockIdx.x) * time + t;
        if (!op.track.isVoiced(sample / op.track.hop)) continue;
        float sine, cosine;
        sincospif(2.0f * toCycles(op.track.at(sample)), &sine, &cosine);
        withSine += op.natural[sample] * sine;
        withCosine += op.natural[sample] * cosine;
    }
    withSine = blockSum(withSine);
    withCosine = blockSum(withCosine);
    if (threadIdx.x == 0)
        op.initialPhase[Index(blockIdx.x) * op.channels] = atan2f(float(withCosine), float(withSine)) / TWO_PI;
}

struct Sines {
    PhaseTrack track;
    const float *initialPhase, *noise;
    float* output;
    int sines;
    float amplitude, voicedNoise, unvoicedNoise;
};

// Equation 1. A thread for each sine of each sample.
extern "C" __global__ void sines(Sines op) {
    const Index i = threadInGrid(), sample = i / op.sines, frame = sample / op.track.hop;
    if (sample >= op.track.samples()) return;
    if (!op.track.isVoiced(frame)) {
        op.output[i] = op.unvoicedNoise * op.noise[i];
        return;
    }
    const int h = i % op.sines;
    const float initial = op.initialPhase[frame / op.track.frames * op.sines + h];
    const float cycles = toCycles((h + 1) * op.track.at(sample)) + initial;
    op.output[i] = op.amplitude * sinpif(2.0f * cycles) + op.voicedNoise * op.noise[i];
}

struct Pulses {
    PhaseTrack track;
    const float* initialPhase;
    float* output;
    float amplitude;
};

// The sum of cos(h x) for h = 1 to n is sin((2n + 1) x / 2) / (2 sin(x / 2)) - 1/2. The sine of a half angle repeats
// every second cycle, so the numerator's phase keeps one more bit.
__device__ inline float sumOfCosines(int n, Phase phase) {
    const Phase centred = static_cast<long long>(phase << (64 - PHASE_BITS)) >> (64 - PHASE_BITS);
    if (centred == 0) return n;
    const float numerator = sinpif(2.0f * toCycles((2 * n + 1) * centred, PHASE_BITS + 1));
    return numerator / (2.0f * sinpif(toCycles(centred))) - 0.5f;
}

// A thread for each sample.
extern "C" __global__ void pulses(Pulses op) {
    const PhaseTrack& track = op.track;
    const Index sample = threadInGrid(), frame = sample / track.hop;
    if (sample >= track.samples()) return;
    if (!track.isVoiced(frame)) {
        op.output[sample] = 0;
        return;
    }
    const double first = track.pitch[2 * frame], second = track.pitch[2 * frame + 1];
    const double pitch = first + (second - first) * int(sample % track.hop) / track.hop;
    const double harmonics = fmax(track.sampleRate / (2 * pitch) - 1, 0.0);
    const int whole = int(harmonics);
    const double initial = op.initialPhase ? op.initialPhase[frame / track.frames] : 0.0;
    const Phase phase = track.at(sample) + static_cast<long long>(initial * double(1LL << PHASE_BITS));
    const float fading = float(harmonics - whole) * cospif(2.0f * toCycles((whole + 1) * phase));
    op.output[sample] =
        op.amplitude * sqrtf(4.0f * float(pitch) / track.sampleRate) * (sumOfCosines(whole, phase) + fading);
}
