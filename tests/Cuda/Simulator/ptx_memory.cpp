// PTX's loads and stores. Each is checked for its alignment and its bounds, and in shared memory for races.
// An address in the shared space is an offset into the block's memory. Every other address is one of the host's.
#include <cstring>

#include "ptx.h"

namespace simulator {

// Whether another thread left this tag since the last barrier.
static bool isOtherThread(uint32_t tag, uint32_t own) { return (tag ^ own) - 1 < TAGS_PER_BARRIER - 1; }

template <bool IS_STORE>
__attribute__((always_inline)) inline char* reachShared(Warp& warp, unsigned lane, uint64_t offset, unsigned bytes) {
    Block& block = *warp.block;
    require(offset < block.shared.bytes && offset + bytes <= block.shared.bytes, ILLEGAL_ADDRESS,
            "an access outside shared memory");
    uint32_t* __restrict writers = &block.writers[offset / 4], * __restrict readers = &block.readers[offset / 4];
    const uint32_t own = warp.firstTag + lane;
    uint32_t races = 0;
    for (unsigned i = 0; i < (bytes + 3) / 4; i++) {
        races |= isOtherThread(writers[i], own) | (IS_STORE && isOtherThread(readers[i], own));
        if (IS_STORE)
            writers[i] = own;
        else
            readers[i] = own | isOtherThread(readers[i], own) * SEVERAL_THREADS;
    }
    require(!races, LAUNCH_FAILED, "a race in shared memory");
    return block.shared.begin + offset;
}

template <bool IS_STORE>
static char* reachOther(Warp& warp, unsigned lane, Space space, char* address, unsigned bytes) {
    Block& block = *warp.block;
    const auto isIn = [&](Space own, Range range) {
        return (space == own || space == Space::GENERIC) && range.holds(address, bytes);
    };
    if (isIn(Space::SHARED, block.shared))
        return reachShared<IS_STORE>(warp, lane, address - block.shared.begin, bytes);
    if (isIn(Space::LOCAL, block.locals)) return address;
    if (!IS_STORE && (isIn(Space::PARAMETER, block.arguments) || isIn(Space::GLOBAL, block.globals))) return address;
    block.lastBuffer = bufferAt(address);
    require(isIn(Space::GLOBAL, block.lastBuffer), ILLEGAL_ADDRESS,
            IS_STORE ? "a write outside every buffer" : "a read outside every buffer");
    return address;
}

template <bool IS_STORE>
__attribute__((always_inline)) inline char* reach(Warp& warp, const Instruction& instruction, unsigned lane,
                                                  unsigned bytes) {
    const Operand base = instruction.operands[IS_STORE ? 0 : instruction.count - 1];
    const Space space = instruction.space;
    const uint64_t address = space == Space::SHARED ? uint32_t(warp.get<uint32_t>(base, lane) + instruction.offset)
                                                    : warp.get<uint64_t>(base, lane) + instruction.offset;
    require(address % bytes == 0, ILLEGAL_ADDRESS, "a misaligned address");
    if (space == Space::SHARED) return reachShared<IS_STORE>(warp, lane, address, bytes);
    char* const pointer = reinterpret_cast<char*>(address);
    if (space <= Space::GLOBAL && warp.block->lastBuffer.holds(pointer, bytes)) return pointer;
    return reachOther<IS_STORE>(warp, lane, space, pointer, bytes);
}

// The usual case: so many 32-bit elements, each with a 32-bit register.
template <bool IS_STORE, int WORDS>
static void moveWords(Warp& warp, const Instruction& instruction) {
    uint32_t* registers[WORDS];
    for (int i = 0; i < WORDS; i++) registers[i] = warp.planes[instruction.operands[IS_STORE + i].plane].lanes;
    for (uint32_t left = warp.active; left; left &= left - 1) {
        const unsigned lane = std::countr_zero(left);
        auto* const words = reinterpret_cast<uint32_t*>(reach<IS_STORE>(warp, instruction, lane, 4 * WORDS));
#pragma GCC unroll 4
        for (int i = 0; i < WORDS; i++) IS_STORE ? words[i] = registers[i][lane] : registers[i][lane] = words[i];
    }
}

template <bool IS_STORE>
static void moveElements(Warp& warp, const Instruction& instruction) {
    const int size = instruction.elementBytes, elements = instruction.count - 1, spareBits = 64 - 8 * size;
    for (uint32_t left = warp.active; left; left &= left - 1) {
        const unsigned lane = std::countr_zero(left);
        char* const bytes = reach<IS_STORE>(warp, instruction, lane, size * elements);
        for (int i = 0; i < elements; i++) {
            const Operand operand = instruction.operands[IS_STORE + i];
            uint64_t value = 0;
            if (IS_STORE) {
                value = size == 8 ? warp.get<uint64_t>(operand, lane) : warp.get<uint32_t>(operand, lane);
                std::memcpy(bytes + i * size, &value, size);
                continue;
            }
            std::memcpy(&value, bytes + i * size, size);
            if (instruction.isSigned) value = int64_t(value << spareBits) >> spareBits;
            warp.planes[operand.plane].lanes[lane] = value;
            if (operand.isWide) warp.planes[operand.plane + 1].lanes[lane] = value >> 32;
        }
    }
}

template <bool IS_STORE>
static Handler moverFor(const Instruction& instruction) {
    if (instruction.elementBytes != 4 || (!IS_STORE && instruction.operands[0].isWide)) return moveElements<IS_STORE>;
    const int words = instruction.count - 1;
    return words == 4 ? moveWords<IS_STORE, 4> : words == 2 ? moveWords<IS_STORE, 2> : moveWords<IS_STORE, 1>;
}

// cvta, between the address in a space and the generic one. The sign is 1 towards the generic address.
template <int SIGN>
static void convertAddress(Warp& warp, const Instruction& instruction) {
    const uint64_t base = instruction.space == Space::SHARED ? uint64_t(warp.block->shared.begin) : 0;
    uint64_t addresses[WARP];
    for (unsigned lane = 0; lane < WARP; lane++)
        addresses[lane] = warp.get<uint64_t>(instruction.operands[1], lane) + SIGN * base;
    warp.put(instruction.operands[0], addresses);
}

bool decodeMemory(const std::vector<std::string>& parts, Instruction& instruction) {
    static const std::map<std::string, Space> spaces = {{"global", Space::GLOBAL},
                                                        {"const", Space::GLOBAL},
                                                        {"shared", Space::SHARED},
                                                        {"local", Space::LOCAL},
                                                        {"param", Space::PARAMETER}};
    // The vector's size is known from the operands, and the rest are hints to the caches.
    static const std::string ignored = " v2 v4 to volatile nc ca cg cs wb wt ";
    if (parts[0] != "ld" && parts[0] != "st" && parts[0] != "cvta") return false;
    for (size_t i = 1; i + 1 < parts.size(); i++) {
        if (spaces.contains(parts[i]))
            instruction.space = spaces.at(parts[i]);
        else if (ignored.find(' ' + parts[i] + ' ') == std::string::npos)
            return false;
    }
    instruction.elementBytes = std::atoi(parts.back().c_str() + 1) / 8;
    instruction.isSigned = parts.back()[0] == 's';
    if (parts[0] == "cvta")
        instruction.run = parts[1] == "to" ? convertAddress<-1> : convertAddress<1>;
    else
        instruction.run = parts[0] == "st" ? moverFor<true>(instruction) : moverFor<false>(instruction);
    return true;
}

}  // namespace simulator
