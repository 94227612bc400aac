// The operands of the matrix products, as accumulate() takes them; tile.cuh explains tiles, slabs and depth. In a
// convolution, the depth runs through the channels of tap 0, then those of tap 1, and so on.
#ifndef NSF_OPERANDS_CUH
#define NSF_OPERANDS_CUH

#include "sequence.cuh"
#include "tile.cuh"

// Reads a thread's rows of the left operand. Rows in shared memory are padded by one quad, which spreads a warp's rows
// over the banks.
template <int PITCH>
__device__ __forceinline__ void readRows(float (&a)[THREAD_ROWS][QUAD], const float* shared) {
#pragma unroll
    for (int i = 0; i < THREAD_ROWS; i++) loadAligned(a[i], shared + (threadRow() + i) * PITCH);
}

// As readRows, for an operand that is stored transposed, with a row for each step of the depth.
template <int PITCH>
__device__ __forceinline__ void readColumns(float (&a)[THREAD_ROWS][QUAD], const float* shared) {
#pragma unroll
    for (int k = 0; k < QUAD; k++) {
        float quad[QUAD];
        loadAligned(quad, shared + k * PITCH + threadRow());
#pragma unroll
        for (int i = 0; i < THREAD_ROWS; i++) a[i][k] = quad[i];
    }
}

// Back-propagates a quad of gradients through a tanh whose outputs were `values`.
__device__ inline void throughTanh(float* gradient, const float* values) {
#pragma unroll
    for (int i = 0; i < QUAD; i++) gradient[i] *= tanhSlope(values[i]);
}

__device__ inline void rectify(float* quad, float slope) {
#pragma unroll
    for (int i = 0; i < QUAD; i++) quad[i] = fmaxf(quad[i], slope * quad[i]);
}

// The function applied to an input as it is loaded for a product. RECTIFIED is a leaky ReLU. AS_DELTA is for a
// gradient, which is back-propagated through the tanh that gave `activated`, if that is present.
enum class InputFunction { AS_IT_IS, RECTIFIED, AS_DELTA };

// The left operand of a convolution: the input's rows, shifted in time for each tap.
template <InputFunction TAKEN = InputFunction::AS_IT_IS>
class ShiftedInputRows {
public:
    static constexpr int PITCH = DEPTH + QUAD, SHARED_FLOATS = TILE_ROWS * PITCH;
    static constexpr bool IS_DELTA = TAKEN == InputFunction::AS_DELTA;

    float slope = 1;

    __device__ ShiftedInputRows(const Sequence& input, int firstRow, int rows, int firstTap, int dilation,
                                float* shared, const float* activated = nullptr)
        : input(input), activated(activated), shared(shared), dilation(dilation) {
#pragma unroll
        for (int n = 0; n < LOADS; n++) {
            const int row = min(firstRow + tileRow(n), rows - 1);
            sequenceStart[n] = row - row % input.time;
            time[n] = row % input.time + firstTap;
        }
    }

    __device__ __forceinline__ void fetch() {
        const int first = channel + tileColumn();
        channel = channel + DEPTH < input.channels ? channel + DEPTH : 0;
#pragma unroll
        for (int n = 0; n < LOADS; n++) {
            const float* row = input.at(sequenceStart[n], time[n]);
            loadQuad(fetched[n], row, first, row ? input.channels - first : 0);
            if (IS_DELTA)
                loadQuad(u[n], activated, row - input.rows + first, row && activated ? input.channels - first : 0);
            if (channel == 0) time[n] += dilation;
        }
    }

    __device__ __forceinline__ void stage() {
#pragma unroll
        for (int n = 0; n < LOADS; n++) {
            if (IS_DELTA) throughTanh(fetched[n], u[n]);
            if (TAKEN == InputFunction::RECTIFIED) rectify(fetched[n], slope);
            stageQuad(shared + tileRow(n) * PITCH + tileColumn(), fetched[n]);
        }
    }

    __device__ __forceinline__ void read(float (&a)[THREAD_ROWS][QUAD], int, int depth) const {
        readRows<PITCH>(a, shared + depth);
    }

private:
    static constexpr int LOADS = TILE_ROWS * DEPTH / QUAD / TILE_THREADS;

    // Eight neighbouring threads store two rows that are four apart, which avoids bank conflicts in shared memory.
    __device__ static int tileRow(int n) {
        return n * (TILE_ROWS / LOADS) + threadIdx.x / WARP * 8 + threadIdx.x / 4 % 2 * 4 + threadIdx.x / 8 % 4;
    }

    __device__ static int tileColumn() { return threadIdx.x % 4 * QUAD; }

    const Sequence input;
    const float* const activated;
    float* const shared;
    const int dilation;
    int channel = 0, sequenceStart[LOADS], time[LOADS];
    float fetched[LOADS][QUAD], u[LOADS][QUAD];
};

// The right operand: weights [taps, channels, columns.width], or if transposed, [taps, columns.width, channels].
template <int GROUPS, bool IS_TRANSPOSED = false>
struct WeightSlabs {
    static constexpr int PITCH = GROUPS * GROUP + SLAB_PADDING, SHARED_FLOATS = DEPTH * PITCH;

    const float* matrix;
    const int channels;
    const Columns columns;
    float* const shared;
    int channel = 0;
    float fetched[GROUPS][QUAD] = {};

    // A quad runs along the matrix's rows, transposed or not. Threads are placed so that stage() has no bank conflicts.
    __device__ static int slabRow() {
        return IS_TRANSPOSED ? threadIdx.x / GROUP * QUAD : threadIdx.x / (GROUP / QUAD);
    }

    __device__ static int groupColumn() {
        return IS_TRANSPOSED ? threadIdx.x % GROUP : threadIdx.x % (GROUP / QUAD) * QUAD;
    }

    // With 16 columns in a group, a slab has fewer quads than the block has threads, so some threads load nothing.
    __device__ static bool isLoader() { return DEPTH * GROUP / QUAD == TILE_THREADS || slabRow() < DEPTH; }

    __device__ const float* slabAt(int) const { return shared; }

    __device__ __forceinline__ void fetch() {
        const int k = isLoader() ? channel + slabRow() : channels;
#pragma unroll
        for (int group = 0; group < GROUPS; group++) {
            const int column = columns.start(group) + groupColumn(), left = columns.count(group) - groupColumn();
            if (IS_TRANSPOSED)
                loadQuad(fetched[group], matrix, column * channels + k, left > 0 ? channels - k : 0);
            else
                loadQuad(fetched[group], matrix, k * columns.width + column, k < channels ? left : 0);
        }
        channel = channel + DEPTH < channels ? channel + DEPTH : 0;
        if (channel == 0) matrix += channels * columns.width;
    }

    __device__ __forceinline__ void stage() const {
        if (!isLoader()) return;
#pragma unroll
        for (int group = 0; group < GROUPS; group++) {
            float* target = shared + slabRow() * PITCH + group * GROUP + groupColumn();
            if (IS_TRANSPOSED) {
#pragma unroll
                for (int i = 0; i < QUAD; i++) target[i * PITCH] = asOperand(fetched[group][i]);
            } else {
                stageQuad(target, fetched[group]);
            }
        }
    }
};

// A slab of DEPTH rows of a tensor, WIDTH channels wide. A product that sums over the rows takes two of these.
template <int WIDTH>
struct RowSlab {
    static constexpr int PITCH = WIDTH + SLAB_PADDING, SHARED_FLOATS = DEPTH * PITCH;
    static constexpr int ROWS_AT_ONCE = TILE_THREADS * QUAD / WIDTH, LOADS = (DEPTH + ROWS_AT_ONCE - 1) / ROWS_AT_ONCE;

    float* const shared;

    __device__ static int slabRow(int n) { return n * ROWS_AT_ONCE + threadIdx.x / (WIDTH / QUAD); }

    __device__ static int slabColumn() { return threadIdx.x % (WIDTH / QUAD) * QUAD; }

    __device__ static bool isLoader() { return ROWS_AT_ONCE <= DEPTH || slabRow(0) < DEPTH; }

    __device__ const float* slabAt(int) const { return shared; }

    __device__ __forceinline__ void stageRow(int n, const float* quad) const {
        if (isLoader()) stageQuad(shared + slabRow(n) * PITCH + slabColumn(), quad);
    }
};

// The left operand of a weight gradient. This thread loads the quad at `channel`, from `shift` rows away.
struct TransposedRows : RowSlab<TILE_ROWS> {
    const Sequence input;
    const int shift, channel, endRow;
    int firstRow;
    const float slope = 1;  // of a leaky ReLU
    float fetched[LOADS][QUAD] = {};

    __device__ __forceinline__ void fetch() {
#pragma unroll
        for (int n = 0; n < LOADS; n++) {
            const int row = firstRow + slabRow(n), t = row % input.time;
            const float* source = row < endRow ? input.at(row - t, t + shift) : nullptr;
            loadQuad(fetched[n], source, channel, source ? input.channels - channel : 0);
        }
        firstRow += DEPTH;
    }

    __device__ __forceinline__ void stage() {
#pragma unroll
        for (int n = 0; n < LOADS; n++) {
            rectify(fetched[n], slope);
            stageRow(n, fetched[n]);
        }
    }

    __device__ __forceinline__ void read(float (&a)[THREAD_ROWS][QUAD], int, int depth) const {
        readColumns<PITCH>(a, shared + depth * PITCH);
    }
};

// A tile that stays in shared memory, as either operand of the next product.
template <int GROUPS>
struct SharedTile {
    static constexpr int PITCH = GROUPS * GROUP + QUAD, SHARED_FLOATS = TILE_ROWS * PITCH;

    float* const shared;

    template <int WIDTH>
    __device__ __forceinline__ void replace(const Tile<WIDTH>& tile) const {
        __syncthreads();  // the product before has finished with this memory
        tile.eachQuad([&](int i, int group) {
            stageQuad(shared + (threadRow() + i) * PITCH + group * GROUP + threadColumn(), tile.at[i] + group * QUAD);
        });
    }

    __device__ float columnSum(int column) const {
        float sum = 0;
#pragma unroll 8
        for (int row = 0; row < TILE_ROWS; row++) sum += shared[row * PITCH + column];
        return sum;
    }

    __device__ void fetch() const {}

    __device__ void stage() const {}

    __device__ const float* slabAt(int slab) const { return shared + slab * DEPTH * PITCH; }

    __device__ __forceinline__ void read(float (&a)[THREAD_ROWS][QUAD], int slab, int depth) const {
        readRows<PITCH>(a, shared + slab * DEPTH + depth);
    }
};

// A SharedTile tile, read transposed as the left operand.
template <int GROUPS>
struct SharedTileTransposed : SharedTile<GROUPS> {
    __device__ __forceinline__ void read(float (&a)[THREAD_ROWS][QUAD], int slab, int depth) const {
        readColumns<SharedTile<GROUPS>::PITCH>(a, this->slabAt(slab) + depth * SharedTile<GROUPS>::PITCH);
    }
};

// bias + left * matrix
template <int GROUPS, class Left>
__device__ __forceinline__ Tile<GROUPS> product(Left& left, Weights weights, int taps, int channels,
                                                const TileBounds<GROUPS>& place, float* weightSlab) {
    WeightSlabs<GROUPS> right{weights.matrix, channels, place.columns, weightSlab};
    Tile<GROUPS> tile = place.loadBias(weights.bias);
    accumulate(tile, left, right, taps * divideUp(channels, DEPTH), place.warpHasRows());
    return tile;
}

#endif
