// ConvolveBackward. The first blocks of the grid compute the input's gradient, and the rest that of the weights. Delta
// is the gradient before the activation. Both kinds of block form it as they load the output's gradient, so it is never
// stored.
// TILE_GROUPS: the number of groups of columns in a tile.
#include "operands.cuh"

struct ConvolveBackward {
    Sequence input;
    const float *matrix, *outputGradient, *activated, *addend;
    float* inputGradient;
    float* parts;  // [parts, taps * inputs + 1, outputs]: the matrix's gradient, then the bias's
    int inputBlocks, rows, rowsPerPart, outputs, taps, firstTap, dilation;
    float scale, inputSlope;
};

constexpr int TILE_COLUMNS = TILE_GROUPS * GROUP;

// The right operand of the weights' gradient: rows of delta. It also sums the rows, which gives the bias's gradient.
struct DeltaRows : RowSlab<TILE_COLUMNS> {
    const float *outputGradient, *activated;
    const int outputs, channel, endRow;
    int firstRow;
    float gradient[LOADS][QUAD] = {}, u[LOADS][QUAD] = {}, sum[QUAD] = {};

    __device__ __forceinline__ void fetch() {
#pragma unroll
        for (int n = 0; n < LOADS; n++) {
            const int row = firstRow + slabRow(n), count = isLoader() && row < endRow ? outputs - channel : 0;
            loadQuad(gradient[n], outputGradient, Index(row) * outputs + channel, count);
            loadQuad(u[n], activated, Index(row) * outputs + channel, activated ? count : 0);
        }
        firstRow += DEPTH;
    }

    __device__ __forceinline__ void stage() {
#pragma unroll
        for (int n = 0; n < LOADS; n++) {
            throughTanh(gradient[n], u[n]);
#pragma unroll
            for (int i = 0; i < QUAD; i++) sum[i] += gradient[n][i];
            stageRow(n, gradient[n]);
        }
    }

    // The bias's gradient in this block's columns.
    __device__ __forceinline__ void storeSums(float* target, int columns) const {
        __syncthreads();
        if (isLoader()) storeAligned(shared + slabRow(0) * PITCH + slabColumn(), sum);
        __syncthreads();
        const int column = threadIdx.x;
        if (column >= min(columns, TILE_COLUMNS)) return;
        float total = 0;
#pragma unroll
        for (int row = 0; row < DEPTH / LOADS; row++) total += shared[row * PITCH + column];
        target[column] = total;
    }
};

// The input's gradient is a convolution of delta by the transposed weights, with the taps mirrored.
__device__ __forceinline__ void inputGradient(const ConvolveBackward& op, int block, float* leftSlab,
                                              float* rightSlab) {
    const int inputs = op.input.channels, across = divideUp(inputs, TILE_COLUMNS);
    const TileBounds<TILE_GROUPS> place{block / across * TILE_ROWS, op.rows, {block % across * TILE_COLUMNS, inputs}};
    const Sequence gradient{op.outputGradient, nullptr, op.input.time, op.outputs, 0, 0, 0, 0};
    ShiftedInputRows<InputFunction::AS_DELTA> delta(gradient, place.firstRow, op.rows, -op.firstTap, -op.dilation,
                                                    leftSlab, op.activated);
    WeightSlabs<TILE_GROUPS, true> weights{op.matrix, op.outputs, place.columns, rightSlab};
    Tile<TILE_GROUPS> sum = {};
    accumulate(sum, delta, weights, op.taps * divideUp(op.outputs, DEPTH), place.warpHasRows());
    if (op.inputSlope != 1) {
        const Tile<TILE_GROUPS> x = place.load(op.input.rows);
        sum.each([&](int i, int j) { sum.at[i][j] *= x.at[i][j] > 0 ? 1.0f : op.inputSlope; });
    }
    sum.add(place.load(op.addend), op.scale);
    place.store(op.inputGradient, sum);
}

// The weights' gradient is the transposed input times delta. A block sums over one part of the rows, and sumParts then
// adds the partial sums in order. The tile's rows run through the channels of one tap after another, so that a narrow
// layer's taps share a tile.
__device__ __forceinline__ void weightGradient(const ConvolveBackward& op, int block, float* leftSlab,
                                               float* rightSlab) {
    const int inputs = op.input.channels, tapRows = divideUp(inputs, QUAD) * QUAD;
    const int down = divideUp(op.taps * tapRows, TILE_ROWS), across = divideUp(op.outputs, TILE_COLUMNS);
    const int top = block % down * TILE_ROWS, firstOutput = block / down % across * TILE_COLUMNS;
    const int part = block / down / across, firstRow = part * op.rowsPerPart;
    const int endRow = firstRow + min(op.rowsPerPart, op.rows - firstRow);

    const int loaded = top + TransposedRows::slabColumn(), loadedTap = loaded / tapRows;
    TransposedRows input{{leftSlab},
                         op.input,
                         op.firstTap + loadedTap * op.dilation,
                         loadedTap < op.taps ? loaded % tapRows : inputs,
                         endRow,
                         firstRow,
                         op.inputSlope};
    DeltaRows delta{{rightSlab}, op.outputGradient, op.activated, op.outputs, firstOutput + DeltaRows::slabColumn(),
                    endRow,      firstRow};
    Tile<TILE_GROUPS> gradient = {};
    accumulate(gradient, input, delta, divideUp(endRow - firstRow, DEPTH), top + warpRow() < op.taps * tapRows);

    const Index tapSize = Index(inputs) * op.outputs;
    float* const sums = op.parts + part * (op.taps * tapSize + op.outputs);
    const int tap = (top + threadRow()) / tapRows;
    const TileBounds<TILE_GROUPS> inTap{top - tap * tapRows, inputs, {firstOutput, op.outputs}};
    if (tap < op.taps) inTap.store(sums + tap * tapSize, gradient);
    if (top == 0) delta.storeSums(sums + op.taps * tapSize + firstOutput, op.outputs - firstOutput);
}

extern "C" __global__ void __launch_bounds__(TILE_THREADS, TILES_PER_MULTIPROCESSOR - 1)
    convolveBackward(ConvolveBackward op) {
    static_assert(TransposedRows::SHARED_FLOATS <= ShiftedInputRows<>::SHARED_FLOATS, "the left slab serves both");
    __shared__ __align__(16) float leftSlab[ShiftedInputRows<>::SHARED_FLOATS], rightSlab[DeltaRows::SHARED_FLOATS];
    if (int(blockIdx.x) < op.inputBlocks)
        inputGradient(op, blockIdx.x, leftSlab, rightSlab);
    else
        weightGradient(op, blockIdx.x - op.inputBlocks, leftSlab, rightSlab);
}
