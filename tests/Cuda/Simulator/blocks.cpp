// Runs a grid, one block at a time. Each warp runs alone until all of it is at a barrier, so warps get as far out of
// step as CUDA allows. A warp's lanes run together, or in the rising and falling orders, one at a time.
#include <algorithm>
#include <climits>
#include <cstring>
#ifdef __SSE__
#include <pmmintrin.h>
#endif

#include "ptx.h"

namespace simulator {

// The order in which blocks, warps and lanes take their turns.
class Order {
public:
    explicit Order(long long kind) : kind(kind), state(kind) {}

    template <class Action>
    void each(size_t count, Action action) {
        state = state * 6364136223846793005u + 1442695040888963407u;
        const bool isScrambled = kind > FALLING, isFalling = isScrambled ? state >> 63 : kind == FALLING;
        size_t next = isScrambled ? (state >> 20) % count : 0;
        for (size_t done = 0; done < count; done++, next = next + 1 < count ? next + 1 : 0)
            action(isFalling ? count - 1 - next : next);
    }

    // Of the lanes that could run, those whose turn it is.
    uint32_t turnOf(uint32_t lanes) const {
        return kind == RISING ? lanes & -lanes : kind == FALLING ? std::bit_floor(lanes) : lanes;
    }

private:
    static constexpr long long RISING = 0, FALLING = 1;
    const long long kind;
    uint64_t state;
};

// Kernels are compiled to flush subnormal numbers to zero. The host's own settings come back afterwards.
struct GpuArithmetic {
    std::fenv_t host;

    GpuArithmetic() {
        std::fegetenv(&host);
#ifdef __SSE__
        _mm_setcsr(_mm_getcsr() | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
#endif
    }

    ~GpuArithmetic() { std::fesetenv(&host); }
};

class WarpRunner {
public:
    Warp warp;

    WarpRunner(const Kernel& kernel, Block& block) : code(kernel.code.data()), planes(kernel.planes) {
        warp = {&block, planes.data(), 0, 0};
    }

    void restart() { std::fill_n(places, WARP, 0); }

    // Returns the barrier that the whole warp has reached, or null if it has exited.
    const Instruction* runToBarrier(const Order& order) {
        for (;;) {
            for (uint32_t running = WHOLE_WARP; running;) running &= ~runEarliest(order.turnOf(running));
            const Instruction& stop = code[places[0]];
            const auto isThere = [&](int place) {
                return place == places[0] || (stop.flow == Flow::EXIT && code[place].flow == Flow::EXIT);
            };
            require(std::all_of(places, places + WARP, isThere), LAUNCH_FAILED,
                    "a barrier or shuffle that part of a warp does not reach");
            if (stop.flow == Flow::EXIT) return nullptr;
            std::fill_n(places, WARP, places[0] + 1);
            if (stop.flow == Flow::BARRIER) return &stop;
            warp.active = WHOLE_WARP;
            stop.run(warp, stop);
        }
    }

private:
    uint32_t guarded(const Instruction& instruction, uint32_t lanes) const {
        if (instruction.guard.plane < 0) return lanes;
        uint32_t mask = 0;
        for (unsigned lane = 0; lane < WARP; lane++) mask |= (warp.get<uint32_t>(instruction.guard, lane) & 1) << lane;
        return lanes & (instruction.isGuardNegated ? ~mask : mask);
    }

    void moveTo(int place, uint32_t lanes) {
        for (unsigned lane = 0; lane < WARP; lane++) places[lane] = lanes >> lane & 1 ? place : places[lane];
    }

    // Runs those of the lanes that are earliest in the code, until they part, wait, or catch up with the others, which
    // brings lanes together again after a branch. Returns the lanes that now wait.
    uint32_t runEarliest(uint32_t candidates) {
        int place = INT_MAX, others = INT_MAX;
        uint32_t lanes = 0;
        for (unsigned i = 0; i < WARP; i++) place = std::min(place, candidates >> i & 1 ? places[i] : INT_MAX);
        for (unsigned i = 0; i < WARP; i++) lanes |= uint32_t(places[i] == place) << i & candidates;
        for (unsigned i = 0; i < WARP; i++)
            others = std::min(others, (candidates & ~lanes) >> i & 1 ? places[i] : INT_MAX);
        while (place < others) {
            const Instruction& instruction = code[place];
            const uint32_t active = warp.active = guarded(instruction, lanes);
            if (instruction.flow == Flow::NEXT || (instruction.flow == Flow::COLLECTIVE && active == WHOLE_WARP)) {
                if (instruction.rounding != FE_TONEAREST) std::fesetround(instruction.rounding);
                instruction.run(warp, instruction);
                if (instruction.rounding != FE_TONEAREST) std::fesetround(FE_TONEAREST);
                place++;
            } else if (active == 0) {
                place++;
            } else if (instruction.flow == Flow::BRANCH && active == lanes) {
                place = instruction.target;
            } else {
                moveTo(place + 1, lanes);
                moveTo(instruction.flow == Flow::BRANCH ? instruction.target : place, active);
                return instruction.flow == Flow::BRANCH ? 0 : active;
            }
        }
        moveTo(place, lanes);
        return 0;
    }

    const Instruction* code;
    std::vector<Plane> planes;
    int places[WARP];  // each lane's next instruction
};

class GridRunner {
public:
    GridRunner(Module& module, const Kernel& kernel, Dimensions grid, Dimensions size, std::vector<char>& arguments)
        : kernel(kernel), grid(grid), size(size), order(setting("ORDER")) {
        block.arguments = {arguments.data(), arguments.size()};
        block.globals = {module.globals.data(), module.globals.size()};
        block.shared = {shared.data(), shared.size()};
        block.locals = {locals.data(), locals.size()};
        warps.reserve(size.count() / WARP);
        for (unsigned first = 0; first < size.count(); first += WARP) warps.emplace_back(kernel, block);
        for (const Preset& preset : kernel.presets) set(preset, 0);
    }

    void run() {
        order.each(grid.count(), [&](size_t index) { runBlock(index); });
    }

private:
    // Shared and local memory start as NaNs in every block.
    void runBlock(size_t index) {
        std::fill(shared.begin(), shared.end(), POISON);
        std::fill(locals.begin(), locals.end(), POISON);
        block.writers.assign((shared.size() + 3) / 4, 0);
        block.readers = block.writers;
        for (const Preset& preset : kernel.presets)
            if (preset.name.starts_with("%ctaid")) set(preset, index);
        for (WarpRunner& warp : warps) warp.restart();
        std::vector<const Instruction*> stops(warps.size());
        uint32_t tags = 0;
        do {
            tags += TAGS_PER_BARRIER;
            order.each(warps.size(), [&](size_t i) {
                warps[i].warp.firstTag = tags + i * WARP;
                stops[i] = warps[i].runToBarrier(order);
            });
            require(size_t(std::ranges::count(stops, stops[0])) == stops.size(), LAUNCH_FAILED,
                    "a barrier that part of a block does not reach");
        } while (stops[0]);
    }

    void set(const Preset& preset, size_t blockIndex) {
        const bool isByThread = preset.name.starts_with("%tid") || preset.name == "%laneid" || preset.name == "locals";
        uint64_t value = 0;
        for (unsigned thread = 0; thread < warps.size() * WARP; thread++) {
            if (thread == 0 || isByThread) value = preset.value + valueOf(preset.name, blockIndex, thread);
            Plane* const planes = warps[thread / WARP].warp.planes + preset.plane;
            planes[0].lanes[thread % WARP] = value;
            planes[1].lanes[thread % WARP] = value >> 32;
        }
    }

    uint64_t valueOf(std::string_view name, size_t blockIndex, unsigned thread) const {
        if (name.empty()) return 0;
        const auto along = [&](Dimensions all) {
            return name.back() == 'x' ? all.x : name.back() == 'y' ? all.y : all.z;
        };
        if (name.starts_with("%tid.")) return along(size.at(thread));
        if (name.starts_with("%ntid.")) return along(size);
        if (name.starts_with("%ctaid.")) return along(grid.at(blockIndex));
        if (name.starts_with("%nctaid.")) return along(grid);
        if (name == "%laneid") return thread % WARP;
        if (name == "arguments") return uint64_t(block.arguments.begin);
        if (name == "globals") return uint64_t(block.globals.begin);
        if (name == "locals") return uint64_t(block.locals.begin + thread * localPitch);
        throw Failure{INVALID_PTX, "the unknown register " + std::string(name)};
    }

    const Kernel& kernel;
    const Dimensions grid, size;
    const size_t localPitch = (kernel.localBytes + 15) / 16 * 16;
    std::vector<char> shared = std::vector<char>(kernel.sharedBytes);
    std::vector<char> locals = std::vector<char>(localPitch * size.count());
    Order order;
    Block block;
    std::vector<WarpRunner> warps;
};

void runGrid(Module& module, const Kernel& kernel, Dimensions grid, Dimensions block, std::vector<char> arguments) {
    const GpuArithmetic arithmetic;
    GridRunner(module, kernel, grid, block, arguments).run();
}

}  // namespace simulator
