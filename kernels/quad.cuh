// A quad is four consecutive floats, the unit of every load and store of a matrix product.
// ALIGNED: 1 if every row of every tensor is 16-byte aligned, so that a quad moves in one instruction; otherwise 0.
#ifndef NSF_QUAD_CUH
#define NSF_QUAD_CUH

#include "common.cuh"

constexpr int QUAD = 4;

__device__ inline void loadAligned(float* quad, const float* source) {
    const float4 value = *reinterpret_cast<const float4*>(source);
    quad[0] = value.x;
    quad[1] = value.y;
    quad[2] = value.z;
    quad[3] = value.w;
}

// Stores to shared memory. NVRTC 13 splits some plain vector stores into four, so it is given the instruction itself.
__device__ inline void storeAligned(float* target, const float* quad) {
#if __CUDACC_VER_MAJOR__ >= 13
    asm volatile("st.shared.v4.f32 [%0], {%1, %2, %3, %4};" ::"r"(unsigned(__cvta_generic_to_shared(target))),
                 "f"(quad[0]), "f"(quad[1]), "f"(quad[2]), "f"(quad[3])
                 : "memory");
#else
    *reinterpret_cast<float4*>(target) = make_float4(quad[0], quad[1], quad[2], quad[3]);
#endif
}

// Reads the floats from source[offset] on, of which `count` exist. The rest of the quad is zero.
__device__ inline void loadQuad(float* quad, const float* source, Index offset, int count) {
#pragma unroll
    for (int i = 0; i < QUAD; i++) quad[i] = !ALIGNED && i < count ? source[offset + i] : 0.0f;
    if (ALIGNED && count > 0) loadAligned(quad, source + offset);
}

// Stores a quad's first `count` floats to global memory. Inside a loop NVRTC may split a plain vector store into four,
// but it never splits __stwb.
__device__ inline void storeQuad(float* target, Index offset, int count, const float* quad) {
#pragma unroll
    for (int i = 0; i < QUAD; i++)
        if (!ALIGNED && i < count) target[offset + i] = quad[i];
    if (ALIGNED && count > 0)
        __stwb(reinterpret_cast<float4*>(target + offset), make_float4(quad[0], quad[1], quad[2], quad[3]));
}

#endif
