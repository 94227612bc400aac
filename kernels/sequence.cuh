// The input of an operation that reads neighbouring time steps, such as a convolution.
#ifndef NSF_SEQUENCE_CUH
#define NSF_SEQUENCE_CUH

#include "common.cuh"

struct Sequence {
    const float* rows;  // [batch, time, channels]
    const float* ring;  // [ringLength, channels]: a ring buffer of the rows before this chunk. Optional.
    int time, channels;
    int ringLength, ringStart;  // ringStart is where row 0 of the chunk would stand in the ring
    int before, after;          // the halo: further rows on each side of `rows`

    // Row t of the sequence that begins at firstRow, or null where that row is zero padding.
    __device__ const float* at(int firstRow, int t) const {
        if (t >= -before) return t < time + after ? rows + Index(firstRow + t) * channels : nullptr;
        if (t < -ringLength) return nullptr;
        const int position = ringStart + t;
        return ring + Index(position < 0 ? position + ringLength : position) * channels;
    }
};

#endif
