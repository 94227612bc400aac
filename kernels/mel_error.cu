// MelError, the target log-mels less those of a spectrum, and its gradient: a block for each spectrum.
#include "band_matrix.cuh"

struct MelError {
    BandMatrix bank;
    const float *spectra, *target;
    float* output;
    const float* outputGradient;      // backward only, as are the next two
    float *slopes, *spectraGradient;  // slopes is scratch, [frames, bands]: gradients by the bands' amplitudes
    float floor, limit, leastPower;

    __device__ const float* spectrum() const { return spectra + Index(blockIdx.x) * 2 * bank.bins; }

    __device__ float binAmplitude(int k) const { return sqrtf(powerOf(spectrum(), bank.bins, k) + leastPower); }

    __device__ float bandAmplitude(int band) const {
        return bank.pool(band, [this](int k) { return binAmplitude(k); });
    }
};

extern "C" __global__ void melError(MelError op) {
    for (int band = threadIdx.x; band < op.bank.bands; band += THREADS) {
        // Comparisons keep a NaN, where fmaxf would drop it.
        const Index cell = Index(blockIdx.x) * op.bank.bands + band;
        const float amplitude = op.bandAmplitude(band);
        const float error = (op.target ? op.target[cell] : 0.0f) - logf(amplitude < op.floor ? op.floor : amplitude);
        op.output[cell] = error < -op.limit ? -op.limit : error > op.limit ? op.limit : error;
    }
}

extern "C" __global__ void melErrorBackward(MelError op) {
    const Index firstCell = Index(blockIdx.x) * op.bank.bands;
    for (int band = threadIdx.x; band < op.bank.bands; band += THREADS) {
        const Index cell = firstCell + band;
        const float amplitude = op.bandAmplitude(band);
        const bool hasSlope = amplitude > op.floor && fabsf(op.output[cell]) < op.limit;
        op.slopes[cell] = hasSlope ? -op.outputGradient[cell] / amplitude : 0.0f;
    }
    __syncthreads();
    const int bins = op.bank.bins;
    for (int k = threadIdx.x; k < bins; k += THREADS) {
        const float factor = op.bank.spread(k, op.slopes + firstCell) / op.binAmplitude(k);
        addScaledBin(op.spectrum(), bins, k, factor, op.spectraGradient + Index(blockIdx.x) * 2 * bins);
    }
}
