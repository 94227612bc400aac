// Convolve, a dilated convolution over time. A block computes a tile of rows (grid x) by TILE_GROUPS groups of output
// channels (grid y). tile.cuh explains tiles and groups.
#include "operands.cuh"

struct Convolve {
    Sequence input;
    Weights weights;
    const float *residual, *condition;
    float *activated, *output;
    int rows, outputs, taps, firstTap, dilation, hop, hasTanh;
    float inputSlope;
    float scale;  // output = scale * u + residual + condition
};

extern "C" __global__ void __launch_bounds__(TILE_THREADS, TILES_PER_MULTIPROCESSOR) convolve(Convolve op) {
    __shared__ __align__(16) float inputSlab[ShiftedInputRows<>::SHARED_FLOATS],
        weightSlab[WeightSlabs<TILE_GROUPS>::SHARED_FLOATS];
    const TileBounds<TILE_GROUPS> place{
        int(blockIdx.x) * TILE_ROWS, op.rows, {int(blockIdx.y) * TILE_GROUPS * GROUP, op.outputs}};

    ShiftedInputRows<InputFunction::RECTIFIED> input(op.input, place.firstRow, op.rows, op.firstTap, op.dilation,
                                                     inputSlab);
    input.slope = op.inputSlope;
    Tile<TILE_GROUPS> u = product(input, op.weights, op.taps, op.input.channels, place, weightSlab);

    // The residual is loaded first, so that it arrives while the tanh is computed.
    const Tile<TILE_GROUPS> residual = place.load(op.residual);
    if (op.hasTanh) u.applyTanh();
    place.store(op.activated, u);
    u.add(residual, op.scale);
    if (op.condition) u.add(place.load(op.condition, op.hop));
    place.store(op.output, u);
}
