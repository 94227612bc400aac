// The sum of a GatedStack's skip connections, once gatedLayer has run each layer without its skip product. The sum
// stays in registers from the first layer to the last; adding to it a layer at a time would read and write all of it
// for every layer.
#include "operands.cuh"

struct StackedLayer {
    const float* output;
    Weights skip;
    float skipScale;
    int padding;
};

struct SumSkips {
    const StackedLayer* layers;
    float* sum;
    int count, rows, channels, skips;
};

constexpr int GROUPS = 2, COLUMNS = GROUPS * GROUP;

// A block for 64 rows by 64 skip channels. Blocks that read the same rows are neighbours in the grid, so that all but
// the first find those rows in the L2 cache.
extern "C" __global__ void __launch_bounds__(TILE_THREADS, TILES_PER_MULTIPROCESSOR - 1) sumSkips(SumSkips op) {
    __shared__ __align__(16) float rowSlab[ShiftedInputRows<>::SHARED_FLOATS],
        weightSlab[WeightSlabs<GROUPS>::SHARED_FLOATS];
    const int across = divideUp(op.skips, COLUMNS), block = blockIdx.x;
    const TileBounds<GROUPS> place{block / across * TILE_ROWS, op.rows, {block % across * COLUMNS, op.skips}};
    Tile<GROUPS> sum = {};
#pragma unroll 1
    for (int k = 0; k < op.count; k++) {
        const StackedLayer& layer = op.layers[k];
        ShiftedInputRows<> output({layer.output, nullptr, op.rows, op.channels, 0, 0}, place.firstRow, op.rows, 0, 0,
                                  rowSlab);
        Tile<GROUPS> r = product(output, layer.skip, 1, op.channels, place, weightSlab);
        r.applyTanh();
        r.add(sum, layer.skipScale);
        sum = r;
    }
    place.store(op.sum, sum);
}
