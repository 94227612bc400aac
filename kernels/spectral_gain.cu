// SpectralGain filters spectra by a log gain and a phase for each band, interpolated to the bins. It and its gradients
// have a block for each spectrum.
#include "band_matrix.cuh"

struct Filter {
    BandMatrix interpolation;
    const float *spectra, *gains, *phases;
    Index subframes;

    __device__ Index firstBin() const { return Index(blockIdx.x) * 2 * interpolation.bins; }

    __device__ Index firstCell() const {
        return blockIdx.x / subframes * interpolation.bands * subframes + blockIdx.x % subframes;
    }

    __device__ float2 response(int k) const {
        const float amplitude = expf(interpolation.spread(k, gains + firstCell(), subframes));
        float sine = 0, cosine = 1;
        // sincosf would need a stack frame, for its huge arguments.
        if (phases) sincospif(interpolation.spread(k, phases + firstCell(), subframes) / PI, &sine, &cosine);
        return make_float2(amplitude * cosine, amplitude * sine);
    }
};

struct SpectralGain {
    Filter filter;
    const float* addend;
    float* output;
};

extern "C" __global__ void spectralGain(SpectralGain op) {
    const int bins = op.filter.interpolation.bins;
    for (int k = threadIdx.x; k < bins; k += THREADS) {
        const Index real = op.filter.firstBin() + k, imaginary = real + bins;
        const float2 response = op.filter.response(k);
        const float x = op.filter.spectra[real], y = op.filter.spectra[imaginary];
        op.output[real] = x * response.x - y * response.y + (op.addend ? op.addend[real] : 0.0f);
        op.output[imaginary] = x * response.y + y * response.x + (op.addend ? op.addend[imaginary] : 0.0f);
    }
}

struct SpectralGainBackward {
    Filter filter;
    const float* outputGradient;
    float* slopes;  // scratch, shaped as the spectra: the gradients by each bin's log gain, then by its phase
    float *gainsGradient, *phasesGradient, *spectraGradient;
};

extern "C" __global__ void spectralGainBackward(SpectralGainBackward op) {
    const BandMatrix& matrix = op.filter.interpolation;
    for (int k = threadIdx.x; k < matrix.bins; k += THREADS) {
        // The input's gradient is the output's times the conjugate response.
        const Index real = op.filter.firstBin() + k, imaginary = real + matrix.bins;
        const float2 response = op.filter.response(k);
        const float u = op.outputGradient[real], v = op.outputGradient[imaginary];
        const float byReal = u * response.x + v * response.y, byImaginary = v * response.x - u * response.y;
        if (op.spectraGradient) {
            op.spectraGradient[real] += byReal;
            op.spectraGradient[imaginary] += byImaginary;
        }
        const float x = op.filter.spectra[real], y = op.filter.spectra[imaginary];
        op.slopes[real] = byReal * x + byImaginary * y;
        op.slopes[imaginary] = byImaginary * x - byReal * y;
    }
    __syncthreads();
    const float *byGain = op.slopes + op.filter.firstBin(), *byPhase = byGain + matrix.bins;
    for (int band = threadIdx.x; band < matrix.bands; band += THREADS) {
        const Index cell = op.filter.firstCell() + band * op.filter.subframes;
        op.gainsGradient[cell] += matrix.pool(band, [byGain](int k) { return byGain[k]; });
        if (op.phasesGradient) op.phasesGradient[cell] += matrix.pool(band, [byPhase](int k) { return byPhase[k]; });
    }
}
