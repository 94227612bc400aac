// Noise: a thread for each value of the Philox counter (a "block" in Philox's terms), which gives four draws.
#include "common.cuh"

constexpr int DRAWS = 4;

// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011). `words` holds the counter on entry and random bits on return.
__device__ inline void philox(unsigned (&words)[DRAWS], unsigned long long key) {
    constexpr unsigned long long MULTIPLIER0 = 0xD2511F53u, MULTIPLIER1 = 0xCD9E8D57u;
    constexpr unsigned KEY_STEP0 = 0x9E3779B9u, KEY_STEP1 = 0xBB67AE85u;
#pragma unroll
    for (unsigned round = 0; round < 10; round++) {
        const unsigned long long first = MULTIPLIER0 * words[0], second = MULTIPLIER1 * words[2];
        words[0] = unsigned(second >> 32) ^ words[1] ^ (unsigned(key) + round * KEY_STEP0);
        words[1] = unsigned(second);
        words[2] = unsigned(first >> 32) ^ words[3] ^ (unsigned(key >> 32) + round * KEY_STEP1);
        words[3] = unsigned(first);
    }
}

__device__ inline float toUnit(unsigned word) { return ((word >> 9) + 0.5f) * (1.0f / (1 << 23)); }

__device__ inline float2 drawPair(unsigned first, unsigned second, bool isGaussian) {
    if (!isGaussian) return make_float2(2.0f * toUnit(first) - 1.0f, 2.0f * toUnit(second) - 1.0f);
    const float radius = sqrtf(-2.0f * logf(toUnit(first)));
    float sine, cosine;
    sincospif(2.0f * toUnit(second), &sine, &cosine);
    return make_float2(radius * cosine, radius * sine);
}

struct Noise {
    float* output;
    unsigned long long seed;
    Index firstDraw, draws, blocks;  // of each sequence
    int batch;
    unsigned firstSequence, stream;
    int isGaussian;
    float scale;
};

extern "C" __global__ void noise(Noise op) {
    const Index sequence = threadInGrid() / op.blocks, block = op.firstDraw / DRAWS + threadInGrid() % op.blocks;
    if (sequence >= op.batch) return;
    unsigned words[DRAWS] = {unsigned(block), unsigned(block >> 32), op.firstSequence + unsigned(sequence), op.stream};
    philox(words, op.seed);
    const float2 low = drawPair(words[0], words[1], op.isGaussian), high = drawPair(words[2], words[3], op.isGaussian);
    const float values[DRAWS] = {low.x, low.y, high.x, high.y};
#pragma unroll
    for (int n = 0; n < DRAWS; n++) {
        const Index i = block * DRAWS + n - op.firstDraw;
        if (i >= 0 && i < op.draws) op.output[sequence * op.draws + i] = op.scale * values[n];
    }
}
