// GatedLayer: a whole layer of the filter module, for up to 64 channels and 32 gates. A block takes a tile's rows
// through the dilated, residual and skip products, and between them the rows stay in shared memory. If `skips` is 0,
// the skip product is left out. The engine's GatedLayer defines u, v, g, p and r.
// CHANNELS, GATES: the layer's sizes, or 0 to take them from the arguments.
#include "operands.cuh"

struct GatedLayer {
    Sequence input;
    Weights dilated, residual, skip;
    const float *condition, *sumBefore;
    float *output, *sum;
    float *keptDilated, *keptGated, *keptResidual, *keptSkip;  // optional: u, g, p and r for the backward pass
    int rows, gates, skips, taps, dilation, hop;
    float skipScale;
};

constexpr int GROUPS = 2;

// Group 0 holds the tanh half of v and group 1 the sigmoid half, so the gate needs no exchange between threads.
__device__ __forceinline__ Tile<1> gate(const Tile<GROUPS>& v) {
    Tile<1> g;
    g.each([&](int i, int j) { g.at[i][j] = fastTanh(v.at[i][j]) * sigmoid(v.at[i][QUAD + j]); });
    return g;
}

extern "C" __global__ void __launch_bounds__(TILE_THREADS, TILES_PER_MULTIPROCESSOR) gatedLayer(GatedLayer op) {
    __shared__ __align__(16) float rows[SharedTile<GROUPS>::SHARED_FLOATS],
        weightSlab[WeightSlabs<GROUPS>::SHARED_FLOATS];
    Sequence input = op.input;
    if (CHANNELS != 0) input.channels = CHANNELS;
    const int channels = input.channels, gates = GATES != 0 ? GATES : op.gates;
    const int firstRow = blockIdx.x * TILE_ROWS;
    const SharedTile<GROUPS> resident{rows};

    // In each step the addend is loaded before the tanh, and arrives while that is computed.
    const TileBounds<GROUPS> halves{firstRow, op.rows, {0, 2 * gates, gates}};
    ShiftedInputRows<> tapped(input, firstRow, op.rows, -(op.taps - 1) * op.dilation, op.dilation, rows);
    Tile<GROUPS> u = product(tapped, op.dilated, op.taps, channels, halves, weightSlab);
    const Tile<GROUPS> condition = halves.load(op.condition, op.hop);
    u.applyTanh();
    halves.store(op.keptDilated, u);
    u.add(condition);
    const Tile<1> g = gate(u);
    TileBounds<1>{firstRow, op.rows, {0, gates}}.store(op.keptGated, g);
    resident.replace(g);

    const TileBounds<GROUPS> trunk{firstRow, op.rows, {0, channels}};
    Tile<GROUPS> p = product(resident, op.residual, 1, gates, trunk, weightSlab);
    const Tile<GROUPS> x = trunk.load(input.rows);
    p.applyTanh();
    trunk.store(op.keptResidual, p);
    p.add(x);
    trunk.store(op.output, p);
    resident.replace(p);

#pragma unroll 1
    for (int first = 0; first < op.skips; first += GROUPS * GROUP) {
        const TileBounds<GROUPS> skip{firstRow, op.rows, {first, op.skips}};
        Tile<GROUPS> r = product(resident, op.skip, 1, channels, skip, weightSlab);
        const Tile<GROUPS> sum = skip.load(op.sumBefore);
        r.applyTanh();
        skip.store(op.keptSkip, r);
        r.add(sum, op.skipScale);
        skip.store(op.sum, r);
    }
}
