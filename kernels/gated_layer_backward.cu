// GatedLayerBackward, up to the gradient before the dilated convolution's tanh (its delta), for at most 64 channels, 32
// gates and 128 skip channels. A block takes whole frames, 64 rows at a time, and keeps its partial sums of the skip
// and residual weights' gradients in registers. Of the forward pass's activations, which the engine's GatedLayer
// defines, it reads only u: it computes r and g again, and p is output - input.
#include "operands.cuh"

struct GatedLayerBackward {
    Sequence output;
    Weights skip;
    const float *residualMatrix, *input, *u, *condition, *sumGradient;
    const float *outputGradientBefore, *conditionGradientBefore;  // optional
    float *outputGradient, *conditionGradient;
    float* delta;                      // the gradient of the dilated convolution before its tanh
    float *skipParts, *residualParts;  // for each block, the matrix's gradient and then the bias's
    int rows, rowsPerPart, gates, skips, hop;
    float skipScale;
};

constexpr int GROUPS = 2, COLUMNS = GROUPS * GROUP, SKIP_TILES = 2;
static_assert(COLUMNS == TILE_ROWS && SKIP_TILES * COLUMNS == TILE_THREADS, "a thread sums each skip's bias gradient");

class Backward {
public:
    static constexpr int SLAB_FLOATS = ShiftedInputRows<>::SHARED_FLOATS + DEPTH * (COLUMNS + QUAD);
    static_assert(SharedTile<1>::SHARED_FLOATS <= SLAB_FLOATS, "g borrows the slabs' memory");

    __device__ Backward(const GatedLayerBackward& op, float* rows, float* slabs)
        : op(op), resident{rows}, leftSlab(slabs), rightSlab(slabs + ShiftedInputRows<>::SHARED_FLOATS) {}

    __device__ __forceinline__ void run() {
        firstRow = blockIdx.x * op.rowsPerPart;
        endRow = firstRow + min(op.rowsPerPart, op.rows - firstRow);
#pragma unroll 1
        for (; firstRow < endRow; firstRow += TILE_ROWS) {
            const TileBounds<GROUPS> trunk{firstRow, endRow, {0, channels()}};
            Tile<GROUPS> gradient = trunk.load(op.outputGradientBefore);
#pragma unroll
            for (int tile = 0; tile < SKIP_TILES; tile++)
                if (tile * COLUMNS < op.skips) throughSkip(tile, gradient);
            trunk.store(op.outputGradient, gradient);
            throughGate(throughResidual(trunk, gradient));
        }
        storeParts();
    }

private:
    __device__ int channels() const { return op.output.channels; }

    __device__ int rowSlabs() const { return divideUp(min(TILE_ROWS, endRow - firstRow), DEPTH); }

    // Back-propagates through 64 of the skip channels, and adds the result to the output's gradient.
    __device__ __forceinline__ void throughSkip(int tile, Tile<GROUPS>& gradient) {
        const int first = tile * COLUMNS;
        const TileBounds<GROUPS> place{firstRow, endRow, {first, op.skips}};
        ShiftedInputRows<> output(op.output, firstRow, endRow, 0, 0, leftSlab);
        Tile<GROUPS> r = product(output, op.skip, 1, channels(), place, rightSlab);
        const Tile<GROUPS> sumGradient = place.load(op.sumGradient);
        r.applyTanh();
        r.each([&](int i, int j) { r.at[i][j] = op.skipScale * sumGradient.at[i][j] * tanhSlope(r.at[i][j]); });
        resident.replace(r);

        TransposedRows transposed{{leftSlab}, op.output, 0, TransposedRows::slabColumn(), endRow, firstRow};
        accumulate(skipGradient[tile], transposed, resident, rowSlabs(), warpRow() < channels());
        if (int(threadIdx.x) / COLUMNS == tile) skipBiasGradient += resident.columnSum(threadIdx.x % COLUMNS);
        WeightSlabs<GROUPS, true> weights{op.skip.matrix, op.skips, {0, channels()}, rightSlab, first};
        accumulate(gradient, resident, weights, divideUp(min(COLUMNS, op.skips - first), DEPTH), place.warpHasRows());
    }

    // Returns the gradient of g, and leaves the gradient before the residual's tanh in shared memory (`resident`).
    __device__ __forceinline__ Tile<1> throughResidual(const TileBounds<GROUPS>& trunk, Tile<GROUPS>& gradient) {
        const Tile<GROUPS> output = trunk.load(op.output.rows), input = trunk.load(op.input);
        gradient.each([&](int i, int j) { gradient.at[i][j] *= tanhSlope(output.at[i][j] - input.at[i][j]); });
        resident.replace(gradient);

        WeightSlabs<1, true> weights{op.residualMatrix, channels(), {0, op.gates}, rightSlab};
        Tile<1> gatedGradient = {};
        accumulate(gatedGradient, resident, weights, divideUp(channels(), DEPTH), trunk.warpHasRows());
        if (threadIdx.x < COLUMNS) residualBiasGradient += resident.columnSum(threadIdx.x);
        return gatedGradient;
    }

    __device__ __forceinline__ void throughGate(const Tile<1>& gatedGradient) {
        const TileBounds<GROUPS> halves{firstRow, endRow, {0, 2 * op.gates, op.gates}};
        Tile<GROUPS> u = halves.load(op.u), v = halves.load(op.condition, op.hop);
        v.add(u);
        Tile<1> g;
        g.each([&](int i, int j) {
            const float a = fastTanh(v.at[i][j]), b = sigmoid(v.at[i][QUAD + j]);
            g.at[i][j] = a * b;
            v.at[i][j] = gatedGradient.at[i][j] * b * tanhSlope(a);
            v.at[i][QUAD + j] = gatedGradient.at[i][j] * a * b * (1.0f - b);
        });
        // From here on v holds its own gradient.
        u.each([&](int i, int j) { u.at[i][j] = v.at[i][j] * tanhSlope(u.at[i][j]); });
        halves.store(op.delta, u);

        const SharedTile<1> gated{leftSlab};
        const SharedTileTransposed<GROUPS> residualDelta{resident};
        gated.replace(g);
        accumulate(transposedResidualGradient, residualDelta, gated, rowSlabs(), warpRow() < channels());
        resident.replace(v);
        __syncthreads();
        sumFrames();
    }

    // Sums v's gradient over each frame, which gives the condition's gradient. A thread for each channel of the
    // condition walks down the rows in shared memory, and stores a sum at each frame's end.
    __device__ __forceinline__ void sumFrames() {
        const int half = threadIdx.x / GROUP, gate = threadIdx.x % GROUP;
        if (half >= GROUPS || gate >= op.gates) return;
        int left = op.hop - firstRow % op.hop;
        Index at = (Index(firstRow / op.hop) * 2 + half) * op.gates + gate;
#pragma unroll 1
        for (int row = 0; row < min(TILE_ROWS, endRow - firstRow); row++) {
            frameSum += resident.shared[row * resident.PITCH + threadIdx.x];
            if (--left > 0) continue;
            op.conditionGradient[at] = frameSum + (op.conditionGradientBefore ? op.conditionGradientBefore[at] : 0.0f);
            frameSum = 0;
            left = op.hop;
            at += 2 * op.gates;
        }
    }

    __device__ __forceinline__ void storeParts() const {
        float* const skip = op.skipParts + Index(blockIdx.x) * (channels() + 1) * op.skips;
#pragma unroll
        for (int tile = 0; tile < SKIP_TILES; tile++)
            TileBounds<GROUPS>{0, channels(), {tile * COLUMNS, op.skips}}.store(skip, skipGradient[tile]);
        if (int(threadIdx.x) < op.skips) skip[channels() * op.skips + threadIdx.x] = skipBiasGradient;

        float* const residual = op.residualParts + Index(blockIdx.x) * (op.gates + 1) * channels();
#pragma unroll
        for (int j = 0; j < QUAD; j++) {
            const auto& at = transposedResidualGradient.at;
            const float quad[QUAD] = {at[0][j], at[1][j], at[2][j], at[3][j]};
            const int gate = threadColumn() + j;
            storeQuad(residual, gate * channels() + threadRow(), gate < op.gates ? channels() - threadRow() : 0, quad);
        }
        if (int(threadIdx.x) < channels()) residual[op.gates * channels() + threadIdx.x] = residualBiasGradient;
    }

    const GatedLayerBackward& op;
    const SharedTile<GROUPS> resident;
    float *const leftSlab, *const rightSlab;
    int firstRow, endRow;
    Tile<GROUPS> skipGradient[SKIP_TILES] = {};
    Tile<1> transposedResidualGradient = {};
    float skipBiasGradient = 0, residualBiasGradient = 0, frameSum = 0;
};

// The weights' gradients take 80 registers, so a multiprocessor holds two blocks.
extern "C" __global__ void __launch_bounds__(TILE_THREADS, 2) gatedLayerBackward(GatedLayerBackward op) {
    __shared__ __align__(16) float rows[SharedTile<GROUPS>::SHARED_FLOATS], slabs[Backward::SLAB_FLOATS];
    Backward(op, rows, slabs).run();
}
