// The part of SpectralDistance between the forward and the inverse DFT. A block takes a frame, sums its distance D, and
// replaces the generated spectrum G by dD/d(Re G) + i dD/d(Im G). That is Hermitian, as the paper's appendix shows, so
// the real inverse DFT of bins 0 to N/2 is the frame's gradient.
#include "reduce.cuh"

// In the order of the engine's Distance.
enum Distance { LOG_AMPLITUDE, AMPLITUDE_KLD, PHASE, ABSOLUTE_LOG_AMPLITUDE };

__device__ inline float power(float2 bin) { return fmaf(bin.x, bin.x, bin.y * bin.y); }

// Bins 0 and N/2 are real and occur once in the whole spectrum. Every other bin also stands for its mirror image.
__device__ inline bool hasMirror(int k, int bins) { return k != 0 && k != bins - 1; }

struct Term {
    float distance, slope;
};

// The distance between a generated power g and a natural power n, which include the floor, and its derivative by g.
__device__ inline Term amplitudeTerm(Distance kind, float g, float n) {
    const float logRatio = logf(g / n);
    if (kind == LOG_AMPLITUDE) return {0.5f * logRatio * logRatio, logRatio / g};  // equation 2
    if (kind == ABSOLUTE_LOG_AMPLITUDE) return {0.5f * fabsf(logRatio), ((g > n) - (g < n)) * 0.5f / g};
    const float a = sqrtf(g), b = sqrtf(n);
    return {(a - b) - 0.5f * b * logRatio, 0.5f * (a - b) / g};
}

struct SpectralDistance {
    float2* generated;  // [frames, bins]
    const float2* natural;
    float* distances;  // [frames]
    int bins;
    Distance kind;
    float floor, phaseDamping, leastPhaseProduct;

    // amplitude() and phase() each return a bin's distance, and replace the generated bin g by its gradient.
    __device__ float amplitude(float2& g, float2 n) const {
        const Term term = amplitudeTerm(kind, power(g) + floor, power(n) + floor);
        g = make_float2(2.0f * term.slope * g.x, 2.0f * term.slope * g.y);
        return term.distance;
    }

    // Equation 3.
    __device__ float phase(float2& g, float2 n) const {
        const float product = sqrtf(power(g)) * sqrtf(power(n));
        if (product < leastPhaseProduct) {
            g = make_float2(0, 0);
            return 0;
        }
        const float cosine = (g.x * n.x + g.y * n.y) / product, sine = (g.x * n.y - g.y * n.x) / product;
        const float turn = sine / (power(g) + phaseDamping);
        g = make_float2(turn * g.y, -turn * g.x);
        return 1.0f - cosine;
    }
};

extern "C" __global__ void spectralDistance(SpectralDistance op) {
    float sum = 0;
    for (int k = threadIdx.x; k < op.bins; k += THREADS) {
        const Index i = Index(blockIdx.x) * op.bins + k;
        float2 g = op.generated[i];
        const float distance = op.kind == PHASE ? op.phase(g, op.natural[i]) : op.amplitude(g, op.natural[i]);
        sum += hasMirror(k, op.bins) ? 2.0f * distance : distance;
        op.generated[i] = make_float2(g.x, hasMirror(k, op.bins) ? g.y : 0.0f);
    }
    sum = blockSum(sum);
    if (threadIdx.x == 0) op.distances[blockIdx.x] = sum;
}

// With bands, the steps are binPower, convolve by the bands, bandDistance, convolve back, and binPowerBackward.
struct BinPower {
    float2* spectra;
    float* powers;  // in the backward pass, the powers' gradient
    Index count;
    int bins;
};

// A thread for each bin.
extern "C" __global__ void binPower(BinPower op) {
    const Index i = threadInGrid();
    if (i < op.count) op.powers[i] = power(op.spectra[i]);
}

// The bands pool only bins 0 to N/2, but the inverse DFT counts a bin's mirror image too, so each of the pair gets half
// of the gradient.
extern "C" __global__ void binPowerBackward(BinPower op) {
    const Index i = threadInGrid();
    if (i >= op.count) return;
    const float2 g = op.spectra[i];
    const float slope = op.powers[i];
    op.spectra[i] =
        hasMirror(i % op.bins, op.bins) ? make_float2(slope * g.x, slope * g.y) : make_float2(2.0f * slope * g.x, 0);
}

struct BandDistance {
    float* generated;  // [frames, bands]: powers, replaced by their gradient
    const float* natural;
    float* distances;  // [frames]
    int bands;
    Distance kind;
    float floor;
};

extern "C" __global__ void bandDistance(BandDistance op) {
    float sum = 0;
    for (int band = threadIdx.x; band < op.bands; band += THREADS) {
        const Index i = Index(blockIdx.x) * op.bands + band;
        const Term term = amplitudeTerm(op.kind, op.generated[i] + op.floor, op.natural[i] + op.floor);
        sum += term.distance;
        op.generated[i] = term.slope;
    }
    sum = blockSum(sum);
    if (threadIdx.x == 0) op.distances[blockIdx.x] = sum;
}
