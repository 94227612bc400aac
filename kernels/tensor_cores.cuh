// The two instructions of sm_80 and later that the fast precision uses. TF32 is a float with 10 bits of fraction.
#ifndef NSF_TENSOR_CORES_CUH
#define NSF_TENSOR_CORES_CUH

// Rounds to nearest. The tensor cores would otherwise truncate the low bits, which would bias every sum towards zero.
__device__ inline float roundToTf32(float value) {
    unsigned bits;
    asm("cvt.rna.tf32.f32 %0, %1;" : "=r"(bits) : "f"(value));
    return __uint_as_float(bits);
}

// The warp adds A [16, 8] times B [8, 8] to C [16, 8], in float32. With g = lane / 4 and t = lane % 4, a lane holds
//   a0 = A[g][t]    a1 = A[g + 8][t]    a2 = A[g][t + 4]    a3 = A[g + 8][t + 4]
//   b0 = B[t][g]    b1 = B[t + 4][g]
//   c0 = C[g][2t]   c1 = C[g][2t + 1]   c2 = C[g + 8][2t]   c3 = C[g + 8][2t + 1]
__device__ inline void multiplyTf32(float& c0, float& c1, float& c2, float& c3, float a0, float a1, float a2, float a3,
                                    float b0, float b1) {
    asm volatile(
        "mma.sync.aligned.m16n8k8.row.col.f32.tf32.tf32.f32 {%0,%1,%2,%3}, {%4,%5,%6,%7}, {%8,%9}, {%0,%1,%2,%3};"
        : "+f"(c0), "+f"(c1), "+f"(c2), "+f"(c3)
        : "r"(__float_as_uint(a0)), "r"(__float_as_uint(a1)), "r"(__float_as_uint(a2)), "r"(__float_as_uint(a3)),
          "r"(__float_as_uint(b0)), "r"(__float_as_uint(b1)));
}

#endif
