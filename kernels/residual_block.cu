// ResidualBlock, for up to GROUP channels. A block makes a run of output tiles (grid x) that lie a dilation of the
// second convolution apart, each the same part (grid y) of its dilation. So each needs one new tile of the middle rows,
// and the last three of those stay in shared memory.
#include "operands.cuh"

struct ResidualBlock {
    Sequence input;
    Weights first, second;
    float* output;
    int firstTap, firstDilation, secondTap, secondDilation, middleChannels, run;
    float firstSlope, secondSlope;
};

constexpr int TAPS = 3;

// The left operand of the second convolution: a ring of middle tiles, in which tap 0 reads the oldest.
struct MiddleTiles {
    float* const shared;
    const int slabsInTap;
    int oldest;

    __device__ SharedTile<1> at(int tap) const {
        return {shared + (oldest + tap) % TAPS * SharedTile<1>::SHARED_FLOATS};
    }

    __device__ void fetch() const {}

    __device__ void stage() const {}

    __device__ __forceinline__ void read(float (&a)[THREAD_ROWS][QUAD], int slab, int depth) const {
        at(slab / slabsInTap).read(a, slab % slabsInTap, depth);
    }
};

// The first convolution of so many rows from one on, rectified, and zero outside the sequence.
__device__ __forceinline__ Tile<1> middleTile(const ResidualBlock& op, int firstRow, int rows, float* inputSlab,
                                              float* weightSlab) {
    // The tile may start outside the chunk, so it is taken for the chunk's first rows, with its taps moved.
    Sequence input = op.input;
    const int end = input.time + input.after;
    input.time = max(input.time, TILE_ROWS);
    input.after = end - input.time;
    ShiftedInputRows<InputFunction::RECTIFIED> tapped(input, 0, TILE_ROWS, firstRow + op.firstTap, op.firstDilation,
                                                      inputSlab);
    tapped.slope = op.firstSlope;
    Tile<1> tile =
        product(tapped, op.first, TAPS, input.channels, TileBounds<1>{0, rows, {0, op.middleChannels}}, weightSlab);
    tile.each([&](int i, int j) {
        const int row = firstRow + threadRow() + i;
        const float x = tile.at[i][j];
        tile.at[i][j] = row >= -input.before && row < end ? fmaxf(x, op.secondSlope * x) : 0.0f;
    });
    return tile;
}

extern "C" __global__ void __launch_bounds__(TILE_THREADS, 2) residualBlock(ResidualBlock op) {
    __shared__ __align__(16) float ring[TAPS * SharedTile<1>::SHARED_FLOATS],
        inputSlab[ShiftedInputRows<>::SHARED_FLOATS], weightSlab[WeightSlabs<1>::SHARED_FLOATS];
    const int channels = op.input.channels, dilation = op.secondDilation, place = blockIdx.y * TILE_ROWS;
    const int rows = min(TILE_ROWS, dilation - place), firstRow = blockIdx.x * op.run * dilation + place;
    MiddleTiles middle{ring, divideUp(op.middleChannels, DEPTH), 0};
#pragma unroll 1
    for (int step = 1 - TAPS; step < op.run && firstRow + max(step, 0) * dilation < op.input.time; step++) {
        // The tile that this step's last tap reads replaces the oldest.
        const int row = firstRow + step * dilation;
        middle.at(0).replace(middleTile(op, row + op.secondTap + (TAPS - 1) * dilation, rows, inputSlab, weightSlab));
        middle.oldest++;
        if (step < 0) continue;
        const TileBounds<1> bounds{row, min(row + rows, op.input.time), {0, channels}};
        Tile<1> sum = product(middle, op.second, TAPS, op.middleChannels, bounds, weightSlab);
        sum.add(bounds.load(op.input.rows));
        bounds.store(op.output, sum);
    }
}
