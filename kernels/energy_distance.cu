// EnergyDistance: a block for each spectrum. A cell is a bin, or a band if there are bands. sumNaturalFourthRoots runs
// first and sums the fourth roots of the natural powers, whose mean scales the loudness term. sum.cu adds up the
// distances last.
#include "band_matrix.cuh"
#include "reduce.cuh"

struct EnergyDistance {
    BandMatrix bands;  // without `packed` the cells are the bins, and `bands` of them count
    const float *generated, *natural, *secondDraw;
    float *roots, *distances;  // [batch, frames]: sums over each spectrum's cells
    float *slopes, *gradient;  // slopes is scratch, [batch, frames, cells]: gradients by the cells' powers, times 2
    float* naturals;           // scratch of the same shape: the natural powers
    int frames, onsetFrames, pastFrames;
    float floor, loudness, repulsion, scale, leastRise, mostRise;

    __device__ Index firstBin() const { return Index(blockIdx.x) * 2 * bands.bins; }

    __device__ float cellPower(const float* spectra, int cell) const {
        const auto binPower = [&](int k) { return powerOf(spectra + firstBin(), bands.bins, k); };
        return floor + (bands.packed ? bands.pool(cell, binPower) : binPower(cell));
    }

    __device__ float weightOf(int cell) const {
        if (onsetFrames == 0) return 1;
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

extern "C" __global__ void sumNaturalFourthRoots(EnergyDistance op) {
    float sum = 0;
    for (int cell = threadIdx.x; cell < op.bands.bands; cell += THREADS) {
        const float power = op.cellPower(op.natural, cell);
        op.naturals[Index(blockIdx.x) * op.bands.bands + cell] = power;
        sum += fourthRoot(power);
    }
    sum = blockSum(sum);
    if (threadIdx.x == 0) op.roots[blockIdx.x] = sum;
}

extern "C" __global__ void energyDistance(EnergyDistance op) {
    const int cells = op.bands.bands;
    float roots = 0, sum = 0;
    for (int t = threadIdx.x; t < op.frames; t += THREADS) roots += op.roots[blockIdx.x / op.frames * op.frames + t];
    const float loudness = op.loudness * op.frames * cells / blockSum(roots);

    float* slopes = op.slopes + Index(blockIdx.x) * cells;
    for (int cell = threadIdx.x; cell < cells; cell += THREADS) {
        const float g = op.cellPower(op.generated, cell), root = fourthRoot(g);
        const float n = op.naturals[Index(blockIdx.x) * cells + cell], other = op.cellPower(op.secondDraw, cell);
        const float weight = op.weightOf(cell);
        const float pull = signOfDifference(g, n) * weight, push = signOfDifference(g, other) * op.repulsion * weight;
        sum += pull * fmaf(root - fourthRoot(n), loudness, 0.5f * logf(g / n));
        sum -= push * fmaf(root - fourthRoot(other), loudness, 0.5f * logf(g / other));
        slopes[cell] = (pull - push) * op.scale * fmaf(root, 0.5f * loudness, 1.0f) / g;
    }
    sum = blockSum(sum);  // its barriers also make the slopes visible to the whole block
    if (threadIdx.x == 0) op.distances[blockIdx.x] = sum;
    if (!op.gradient) return;
    for (int k = threadIdx.x; k < op.bands.bins; k += THREADS) {
        const float factor = op.bands.packed ? op.bands.spread(k, slopes) : k < cells ? slopes[k] : 0.0f;
        addScaledBin(op.generated + op.firstBin(), op.bands.bins, k, factor, op.gradient + op.firstBin());
    }
}
