// SpectralDistance: a block for each spectrum. A cell is a bin, or a band if there are bands. If need be,
// sumNaturalFourthRoots runs first. It keeps the natural powers and sums their fourth roots, whose mean scales the
// loudness term. sum.cu adds up the distances last.
#include "band_matrix.cuh"
#include "reduce.cuh"

// In the order of the engine's Distance.
enum Distance { LOG_AMPLITUDE, AMPLITUDE_KLD, PHASE, ABSOLUTE_LOG_AMPLITUDE };

struct SpectralDistance {
    BandMatrix bands;  // without `packed` the cells are the bins, and `bands` of them count
    const float *generated, *natural, *secondDraw;
    float *roots, *distances;  // [batch, frames]: sums over each spectrum's cells
    float *slopes, *gradient;  // slopes is scratch, [batch, frames, cells]: gradients by the cells' powers, times 2
    float* naturals;           // scratch of the same shape: the natural powers. Optional.
    Distance kind;
    int countsMirrors, frames, onsetFrames, pastFrames;
    float floor, loudness, repulsion, scale, leastRise, mostRise, phaseDamping, leastPhaseProduct;

    __device__ Index firstBin() const { return Index(blockIdx.x) * 2 * bands.bins; }

    __device__ float cellPower(const float* spectra, int cell) const {
        const auto binPower = [&](int k) { return powerOf(spectra + firstBin(), bands.bins, k); };
        return floor + (bands.packed ? bands.pool(cell, binPower) : binPower(cell));
    }

    __device__ float weightOf(int cell) const {
        if (onsetFrames == 0) return countsMirrors && cell != 0 && cell != bands.bins - 1 ? 2 : 1;
        const int frame = blockIdx.x % frames;
        const float* own = naturals + Index(blockIdx.x) * bands.bands + cell;
        float past = 0, coming = 0;
        for (int i = 0; i <= pastFrames && i <= frame; i++) past = fmaxf(past, own[-i * bands.bands]);
        for (int i = 0; i <= onsetFrames && frame + i < frames; i++) coming = fmaxf(coming, own[i * bands.bands]);
        return fminf(fmaxf(0.5f * logf(coming / past) - leastRise, 0.0f), mostRise);
    }
};

__device__ inline float fourthRoot(float power) { return sqrtf(sqrtf(power)); }

__device__ inline float signOfDifference(float a, float b) { return float((a > b) - (a < b)); }

extern "C" __global__ void sumNaturalFourthRoots(SpectralDistance op) {
    float sum = 0;
    for (int cell = threadIdx.x; cell < op.bands.bands; cell += THREADS) {
        const float power = op.cellPower(op.natural, cell);
        op.naturals[Index(blockIdx.x) * op.bands.bands + cell] = power;
        sum += fourthRoot(power);
    }
    sum = blockSum(sum);
    if (threadIdx.x == 0) op.roots[blockIdx.x] = sum;
}

// Equation 3. It returns a bin's weighted distance, and adds to the bin's gradient.
__device__ inline float comparePhases(const SpectralDistance& op, int k) {
    const Index real = op.firstBin() + k, imaginary = real + op.bands.bins;
    const float x = op.generated[real], y = op.generated[imaginary], u = op.natural[real], v = op.natural[imaginary];
    const float power = x * x + y * y, product = sqrtf(power) * sqrtf(u * u + v * v), weight = op.weightOf(k);
    if (product < op.leastPhaseProduct) return 0;
    const float slope = weight * op.scale * (y * u - x * v) / product / (power + op.phaseDamping);
    if (op.gradient) {
        op.gradient[real] -= y * slope;
        op.gradient[imaginary] += x * slope;
    }
    return weight * (1.0f - (x * u + y * v) / product);
}

// It returns a cell's weighted distance, and sets its slope.
__device__ inline float comparePowers(const SpectralDistance& op, int cell, float loudness, float& slope) {
    const float g = op.cellPower(op.generated, cell), weight = op.weightOf(cell);
    const float n =
        op.naturals ? op.naturals[Index(blockIdx.x) * op.bands.bands + cell] : op.cellPower(op.natural, cell);
    const float logRatio = logf(g / n);
    float distance = 0.5f * logRatio * logRatio;  // equation 2
    slope = 2.0f * logRatio;
    if (op.kind == AMPLITUDE_KLD) {
        slope = sqrtf(g) - sqrtf(n);
        distance = slope - 0.5f * sqrtf(n) * logRatio;
    } else if (op.kind == ABSOLUTE_LOG_AMPLITUDE) {
        const float other = op.secondDraw ? op.cellPower(op.secondDraw, cell) : n, root = fourthRoot(g);
        const float pull = signOfDifference(g, n), push = signOfDifference(g, other) * op.repulsion;
        distance = pull * fmaf(root - fourthRoot(n), loudness, 0.5f * logRatio) -
                   push * fmaf(root - fourthRoot(other), loudness, 0.5f * logf(g / other));
        slope = (pull - push) * fmaf(root, 0.5f * loudness, 1.0f);
    }
    slope *= weight * op.scale / g;
    return weight * distance;
}

extern "C" __global__ void spectralDistance(SpectralDistance op) {
    const int cells = op.bands.bands;
    float roots = 0, loudness = 0, sum = 0;
    if (op.loudness > 0) {
        for (int t = threadIdx.x; t < op.frames; t += THREADS)
            roots += op.roots[blockIdx.x / op.frames * op.frames + t];
        loudness = op.loudness * op.frames * cells / blockSum(roots);
    }

    float* slopes = op.slopes + Index(blockIdx.x) * cells;
    for (int cell = threadIdx.x; cell < cells; cell += THREADS)
        sum += op.kind == PHASE ? comparePhases(op, cell) : comparePowers(op, cell, loudness, slopes[cell]);
    sum = blockSum(sum);  // its barriers also make the slopes visible to the whole block
    if (threadIdx.x == 0) op.distances[blockIdx.x] = sum;
    if (!op.gradient || op.kind == PHASE) return;
    for (int k = threadIdx.x; k < op.bands.bins; k += THREADS) {
        const float factor = op.bands.packed ? op.bands.spread(k, slopes) : k < cells ? slopes[k] : 0.0f;
        addScaledBin(op.generated + op.firstBin(), op.bands.bins, k, factor, op.gradient + op.firstBin());
    }
}
