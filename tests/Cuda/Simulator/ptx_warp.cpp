// The PTX instructions that a whole warp takes part in: shuffles, votes and the tensor cores' product.
#include "ptx.h"

namespace simulator {

static void requireWholeWarp(const Warp& warp, Operand members) {
    for (unsigned lane = 0; lane < WARP; lane++)
        require(warp.get<uint32_t>(members, lane) == WHOLE_WARP, LAUNCH_FAILED, "a shuffle of part of a warp");
}

enum class Shuffle { UP, DOWN, BUTTERFLY, INDEX };

// shfl.sync d|p, value, lane, limits, members. The predicate p is optional.
template <Shuffle KIND>
static void shuffle(Warp& warp, const Instruction& instruction) {
    const Operand* const inputs = instruction.operands + instruction.results;
    requireWholeWarp(warp, inputs[3]);
    uint32_t values[WARP], isInRange[WARP];
    for (int lane = 0; lane < int(WARP); lane++) {
        const int b = warp.get<int>(inputs[1], lane) & 31, limits = warp.get<int>(inputs[2], lane);
        const int segment = limits >> 8 & 31, first = lane & segment, last = first | (limits & 31 & ~segment);
        const int source = KIND == Shuffle::UP          ? lane - b
                           : KIND == Shuffle::DOWN      ? lane + b
                           : KIND == Shuffle::BUTTERFLY ? lane ^ b
                                                        : first | (b & ~segment);
        isInRange[lane] = KIND == Shuffle::UP ? source >= last : source <= last;
        values[lane] = warp.get<uint32_t>(inputs[0], isInRange[lane] ? source : lane);
    }
    warp.put(instruction.operands[0], values);
    if (instruction.results == 2) warp.put(instruction.operands[1], isInRange);
}

enum class Vote { BALLOT, ANY, ALL };

template <Vote KIND>
static void vote(Warp& warp, const Instruction& instruction) {
    requireWholeWarp(warp, instruction.operands[2]);
    uint32_t ballot = 0, results[WARP];
    for (unsigned lane = 0; lane < WARP; lane++) ballot |= warp.get<uint32_t>(instruction.operands[1], lane) << lane;
    for (uint32_t& result : results)
        result = KIND == Vote::BALLOT ? ballot : KIND == Vote::ANY ? ballot != 0 : ballot == WHOLE_WARP;
    warp.put(instruction.operands[0], results);
}

// D = A B + C, where A is 16 x 8 and B is 8 x 8, with the fragments laid out as in the PTX manual's "Matrix Fragments
// for mma.m16n8k8". The 13 bits that TF32 lacks are cut off, so a kernel that forgets to round is less accurate.
static void multiplyTf32(Warp& warp, const Instruction& instruction) {
    const Operand *d = instruction.operands, *a = d + 4, *b = a + 4, *c = b + 2;
    const auto tf32 = [&](Operand from, unsigned lane) {
        return std::bit_cast<float>(warp.get<uint32_t>(from, lane) & ~0x1FFFu);
    };
    float left[16][8], right[8][8], sums[16][8], results[4][WARP];
    for (unsigned lane = 0; lane < WARP; lane++) {
        const unsigned group = lane / 4, member = lane % 4;
#pragma GCC unroll 4
        for (int i = 0; i < 4; i++) {
            left[group + i % 2 * 8][member + i / 2 * 4] = tf32(a[i], lane);
            sums[group + i / 2 * 8][2 * member + i % 2] = warp.get<float>(c[i], lane);
            if (i < 2) right[member + i * 4][group] = tf32(b[i], lane);
        }
    }
    for (int k = 0; k < 8; k++)
        for (int row = 0; row < 16; row++)
            for (int column = 0; column < 8; column++) sums[row][column] += left[row][k] * right[k][column];
    for (int i = 0; i < 4; i++) {
        for (unsigned lane = 0; lane < WARP; lane++)
            results[i][lane] = sums[lane / 4 + i / 2 * 8][lane % 4 * 2 + i % 2];
        warp.put(d[i], results[i]);
    }
}

Handler findCollective(const std::string& opcode) {
    static const std::map<std::string, Handler> handlers = {
        {"shfl.sync.up.b32", shuffle<Shuffle::UP>},
        {"shfl.sync.down.b32", shuffle<Shuffle::DOWN>},
        {"shfl.sync.bfly.b32", shuffle<Shuffle::BUTTERFLY>},
        {"shfl.sync.idx.b32", shuffle<Shuffle::INDEX>},
        {"vote.sync.ballot.b32", vote<Vote::BALLOT>},
        {"vote.sync.any.pred", vote<Vote::ANY>},
        {"vote.sync.all.pred", vote<Vote::ALL>},
        {"mma.sync.aligned.m16n8k8.row.col.f32.tf32.tf32.f32", multiplyTf32},
    };
    const auto found = handlers.find(opcode);
    return found == handlers.end() ? nullptr : found->second;
}

}  // namespace simulator
