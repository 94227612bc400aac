// A kernel's PTX in the form that the simulator interprets, and the warp that runs it. An instruction acts on all the
// active lanes of a warp at once.
#pragma once

#include <bit>
#include <cfenv>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "state.h"

namespace simulator {

constexpr unsigned WARP = 32, WHOLE_WARP = 0xFFFFFFFFu;

// 32 bits for each lane. A 64-bit register is two planes, the low half first. A predicate is 0 or 1.
struct alignas(64) Plane {
    uint32_t lanes[WARP];
};

enum class Space { GENERIC, GLOBAL, SHARED, LOCAL, PARAMETER };

// What follows an instruction. A collective one, such as a shuffle, waits for the whole warp.
enum class Flow { NEXT, BRANCH, COLLECTIVE, BARRIER, EXIT };

struct Warp;
struct Instruction;
using Handler = void (*)(Warp&, const Instruction&);

struct Operand {
    int plane = -1;
    bool isWide = false;
};

struct Instruction {
    Handler run = nullptr;
    Flow flow = Flow::NEXT;
    Operand guard;
    bool isGuardNegated = false;
    int rounding = FE_TONEAREST, target = 0;

    // In the order written, with vectors flattened. The first `results` of them are written to.
    Operand operands[14];
    int count = 0, results = 0;

    // For loads and stores.
    Space space = Space::GENERIC;
    long long offset = 0;
    int elementBytes = 0;
    bool isSigned = false;
};

// A register that holds its value before the kernel starts: a literal, an address, or one such as %tid.x.
struct Preset {
    int plane;
    std::string name;  // empty for a literal
    uint64_t value;    // the literal, or the offset from what the name stands for
};

struct Kernel {
    std::string name;
    std::vector<Instruction> code;
    std::vector<Preset> presets;
    int planes = 0;
    size_t argumentBytes = 0, sharedBytes = 0, localBytes = 0, mostThreads = 1024;
};

struct Module {
    std::map<std::string, Kernel> kernels;
    std::vector<char> globals;
};

// The memory that one block sees, beside the device's buffers.
struct Block {
    Range arguments, globals, locals, shared;
    Range lastBuffer;  // saves looking up most addresses

    // For each word of shared memory, the tags of the last thread to write it and to read it.
    std::vector<uint32_t> writers, readers;
};

// A tag is a thread's number plus the count of barriers so far times this. Bit 10 stands for "several threads".
constexpr uint32_t TAGS_PER_BARRIER = 2048, SEVERAL_THREADS = 1024;

struct Warp {
    Block* block;
    Plane* planes;
    uint32_t active, firstTag;

    template <class Number>
    Number get(Operand from, unsigned lane) const {
        const uint32_t low = planes[from.plane].lanes[lane];
        if constexpr (sizeof(Number) == 8)
            return std::bit_cast<Number>(low | uint64_t(planes[from.plane + 1].lanes[lane]) << 32);
        else if constexpr (sizeof(Number) == 4)
            return std::bit_cast<Number>(low);
        else
            return Number(low);
    }

    // Sets the active lanes of a register.
    template <class Number>
    void put(Operand to, const Number (&values)[WARP]) {
        for (unsigned half = 0; half < (sizeof(Number) + 3) / 4; half++) {
            Plane plane;
            for (unsigned lane = 0; lane < WARP; lane++) {
                if constexpr (sizeof(Number) == 8)
                    plane.lanes[lane] = std::bit_cast<uint64_t>(values[lane]) >> 32 * half;
                else if constexpr (sizeof(Number) == 4)
                    plane.lanes[lane] = std::bit_cast<uint32_t>(values[lane]);
                else
                    plane.lanes[lane] = values[lane];
            }
            if (active == WHOLE_WARP)
                planes[to.plane + half] = plane;
            else
                blend(planes[to.plane + half], plane);
        }
    }

    __attribute__((noinline)) void blend(Plane& __restrict target, const Plane& __restrict source) const {
        const uint32_t mask = active;
        for (unsigned lane = 0; lane < WARP; lane++) {
            const uint32_t chosen = -(mask >> lane & 1);
            target.lanes[lane] = (source.lanes[lane] & chosen) | (target.lanes[lane] & ~chosen);
        }
    }
};

// ptx_parser.cpp
void parse(const char* ptx, Module& module);

// ptx_arithmetic.cpp and ptx_warp.cpp. They take an opcode without .ftz and its rounding, and return null if unknown.
Handler findArithmetic(const std::string& opcode);
Handler findCollective(const std::string& opcode);

// ptx_memory.cpp. Returns whether the opcode's parts are those of a load, a store or an address conversion.
bool decodeMemory(const std::vector<std::string>& parts, Instruction& instruction);

// blocks.cpp
void runGrid(Module& module, const Kernel& kernel, Dimensions grid, Dimensions block, std::vector<char> arguments);

// image.cpp
Module* loadImage(const char* image);

}  // namespace simulator
