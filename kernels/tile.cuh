// The matrix product behind every convolution. A block of 128 threads computes a tile, a rectangle of the result whose
// columns form one or two groups. Each thread keeps 4 rows by one quad (4 columns) of each group in registers.
// The depth is the dimension that the product sums over. The operands pass through shared memory in slabs, which are
// slices 16 deep, and the next slab is on its way from global memory while this one is multiplied.
// GROUP_COLUMNS: 32, for a tile of 64 rows; or 16, for a tile of 128 rows, which suits narrow layers.
// TENSOR_CORES: 1 to round the operands to TF32 and multiply them on the tensor cores; otherwise 0.
#ifndef NSF_TILE_CUH
#define NSF_TILE_CUH

#include "quad.cuh"
#include "tensor_cores.cuh"

constexpr int TILE_THREADS = 128, THREAD_ROWS = 4, DEPTH = 16;
constexpr int GROUP = GROUP_COLUMNS, TILE_ROWS = TILE_THREADS * THREAD_ROWS * QUAD / GROUP;

// The columns and rows of each group that one warp computes.
constexpr int WARP_COLUMNS = TENSOR_CORES ? 16 : GROUP, WARP_ROWS = WARP * THREAD_ROWS * QUAD / WARP_COLUMNS;

// Four blocks on a multiprocessor leave each thread 128 registers.
constexpr int TILES_PER_MULTIPROCESSOR = 4;

// The floats of padding after each row of a slab. A warp that feeds the tensor cores reads several rows at once, and
// the padding spreads them over the banks of shared memory.
constexpr int SLAB_PADDING = TENSOR_CORES ? QUAD : 0;

__device__ inline int warpRow() { return threadIdx.x / WARP / (GROUP / WARP_COLUMNS) * WARP_ROWS; }

__device__ inline int warpColumn() { return threadIdx.x / WARP % (GROUP / WARP_COLUMNS) * WARP_COLUMNS; }

// This thread's first row in the tile. A warp of 16 columns is laid out as 8 by 4 threads, as the tensor cores need. A
// warp of 32 columns is 4 by 8: lanes 2n and 2n + 1 share their columns, and lanes two apart share their rows, which
// lets shared memory serve a 16-byte load to half a warp at once.
__device__ inline int threadRow() {
    if (WARP_COLUMNS == 16) return warpRow() + threadIdx.x % WARP / 4 * THREAD_ROWS;
    return (threadIdx.x / 16 * 2 + threadIdx.x % 2) * THREAD_ROWS;
}

__device__ inline int threadColumn() {
    return WARP_COLUMNS == 16 ? warpColumn() + threadIdx.x % 4 * QUAD : threadIdx.x / 2 % 8 * QUAD;
}

// Rounds an operand to TF32 if the product runs on the tensor cores.
__device__ inline float asOperand(float value) {
    if constexpr (TENSOR_CORES) value = roundToTf32(value);
    return value;
}

// Puts a quad of an operand into shared memory.
__device__ inline void stageQuad(float* target, const float* quad) {
    const float rounded[QUAD] = {asOperand(quad[0]), asOperand(quad[1]), asOperand(quad[2]), asOperand(quad[3])};
    storeAligned(target, rounded);
}

// One thread's share of a tile.
template <int GROUPS>
struct Tile {
    float at[THREAD_ROWS][GROUPS * QUAD];

    template <class Action>
    __device__ __forceinline__ static void each(Action action) {
#pragma unroll
        for (int i = 0; i < THREAD_ROWS; i++)
#pragma unroll
            for (int j = 0; j < GROUPS * QUAD; j++) action(i, j);
    }

    template <class Action>
    __device__ __forceinline__ static void eachQuad(Action action) {
#pragma unroll
        for (int i = 0; i < THREAD_ROWS; i++)
#pragma unroll
            for (int group = 0; group < GROUPS; group++) action(i, group);
    }

    __device__ __forceinline__ void applyTanh() {
        each([&](int i, int j) { at[i][j] = fastTanh(at[i][j]); });
    }

    // this = scale * this + other
    __device__ __forceinline__ void add(const Tile& other, float scale = 1.0f) {
        each([&](int i, int j) { at[i][j] = fmaf(scale, at[i][j], other.at[i][j]); });
    }
};

// The columns that a tile covers. Groups start `step` columns apart. That is GROUP, or in a gated layer the number of
// gates, which gives one thread both the tanh half and the sigmoid half of a gate.
struct Columns {
    int first, width, step = GROUP;

    __device__ int start(int group) const { return first + group * step; }

    __device__ int count(int group) const { return min(step, width - start(group)); }
};

// Where a tile lies in tensors of [rows, columns.width]. What falls outside them loads as zero and is not stored.
template <int GROUPS>
struct TileBounds {
    int firstRow, rows;
    Columns columns;

    __device__ bool warpHasRows() const { return warpRow() < rows - firstRow; }

    // Row t comes from row t / hop of the tensor. An absent tensor is zero.
    __device__ __forceinline__ Tile<GROUPS> load(const float* tensor, int hop = 1) const {
        return gather(tensor, [=](int row) { return row / hop; });
    }

    __device__ __forceinline__ Tile<GROUPS> loadBias(const float* bias) const {
        return gather(bias, [](int) { return 0; });
    }

    __device__ __forceinline__ void store(float* tensor, const Tile<GROUPS>& tile) const {
        if (!tensor) return;
        tile.eachQuad([&](int i, int group) {
            storeQuad(tensor, offset(row(i), group), count(i, group), tile.at[i] + group * QUAD);
        });
    }

    template <class SourceRow>
    __device__ __forceinline__ Tile<GROUPS> gather(const float* tensor, SourceRow sourceRow) const {
        Tile<GROUPS> tile;
        tile.eachQuad([&](int i, int group) {
            loadQuad(tile.at[i] + group * QUAD, tensor, offset(sourceRow(row(i)), group), tensor ? count(i, group) : 0);
        });
        return tile;
    }

    __device__ int row(int i) const { return firstRow + threadRow() + i; }

    __device__ int count(int i, int group) const { return row(i) < rows ? columns.count(group) - threadColumn() : 0; }

    __device__ Index offset(int row, int group) const {
        return Index(row) * columns.width + (columns.start(group) + threadColumn());
    }
};

// Adds one slab's product to a tile. Every 12 loads from shared memory feed 128 multiply-adds.
template <int PITCH, int GROUPS, class Left>
__device__ __forceinline__ void multiplySlab(Tile<GROUPS>& tile, const Left& left, const float* right, int slab) {
#pragma unroll
    for (int depth = 0; depth < DEPTH; depth += QUAD) {
        float a[THREAD_ROWS][QUAD];
        left.read(a, slab, depth);
#pragma unroll
        for (int k = 0; k < QUAD; k++) {
            float b[GROUPS * QUAD];
#pragma unroll
            for (int group = 0; group < GROUPS; group++)
                loadAligned(b + group * QUAD, right + (depth + k) * PITCH + group * GROUP + threadColumn());
            tile.each([&](int i, int j) { tile.at[i][j] = fmaf(a[i][k], b[j], tile.at[i][j]); });
        }
    }
}

// A product comes out the same in any order of rows, columns and depth, so the tensor cores are fed in the order that
// leaves each thread its usual 4 rows by a quad, and lets it load whole vectors. In the terms of tensor_cores.cuh, the
// instruction (m, n, k) takes rows g and g + 8 to be rows 4g + m and 4g + m + 1 of the warp's share, column c to be
// its column 2c + n, and depths t and t + 4 to be 4t + k and 4t + k + 1.
template <int PITCH, int GROUPS, class Left>
__device__ __forceinline__ void multiplySlabOnTensorCores(Tile<GROUPS>& tile, const Left& left, const float* right,
                                                          int slab) {
    const int depth = threadIdx.x % 4 * QUAD, column = warpColumn() + threadIdx.x % WARP / 4 * 2;
    float a[THREAD_ROWS][QUAD];
    left.read(a, slab, depth);
#pragma unroll
    for (int group = 0; group < GROUPS; group++) {
#pragma unroll
        for (int k = 0; k < QUAD; k += 2) {
            const float* const source = right + (depth + k) * PITCH + group * GROUP + column;
            const float2 b0 = *reinterpret_cast<const float2*>(source),
                         b1 = *reinterpret_cast<const float2*>(source + PITCH);
#pragma unroll
            for (int m = 0; m < THREAD_ROWS; m += 2) {
                float *const upper = tile.at[m] + group * QUAD, *const lower = tile.at[m + 1] + group * QUAD;
#pragma unroll
                for (int n = 0; n < 2; n++) {
                    multiplyTf32(upper[n], upper[n + 2], lower[n], lower[n + 2],      //
                                 a[m][k], a[m + 1][k], a[m][k + 1], a[m + 1][k + 1],  //
                                 n ? b0.y : b0.x, n ? b1.y : b1.x);
                }
            }
        }
    }
}

// tile += left * right. An operand's fetch() brings its next slab into registers, and stage() puts that into shared
// memory. The right operand's slabAt() gives DEPTH rows, PITCH floats apart. The left operand chooses its own layout in
// shared memory, and its read() gives a thread its rows.
template <int GROUPS, class Left, class Right>
__device__ __forceinline__ void accumulate(Tile<GROUPS>& tile, Left& left, Right& right, int slabs, bool hasRows) {
    left.fetch();
    right.fetch();
#pragma unroll 1
    for (int slab = 0; slab < slabs; slab++) {
        __syncthreads();  // the slab before has been used
        left.stage();
        right.stage();
        __syncthreads();  // this slab is whole
        if (slab + 1 < slabs) {
            left.fetch();
            right.fetch();
        }
        if (!hasRows) continue;
        if constexpr (TENSOR_CORES)
            multiplySlabOnTensorCores<Right::PITCH>(tile, left, right.slabAt(slab), slab);
        else
            multiplySlab<Right::PITCH>(tile, left, right.slabAt(slab), slab);
    }
}

#endif
