// The PTX instructions that compute one lane's result from that lane's registers.
#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "ptx.h"

namespace simulator {

static std::map<std::string, Handler> arithmetic;

template <class Function, class Result, class... Inputs, size_t... I>
static void forLanes(Warp& warp, const Instruction& instruction, std::index_sequence<I...>) {
    Result results[WARP];
    for (unsigned lane = 0; lane < WARP; lane++)
        results[lane] = Function{}(warp.get<Inputs>(instruction.operands[1 + I], lane)...);
    warp.put(instruction.operands[0], results);
}

// Inactive lanes are computed too, and thrown away, so the function must not trap on any input.
template <class Result, class... Inputs, class Function>
static void define(const std::string& opcode, Function) {
    arithmetic[opcode] = [](Warp& warp, const Instruction& instruction) {
        forLanes<Function, Result, Inputs...>(warp, instruction, std::index_sequence_for<Inputs...>{});
    };
}

using Predicate = uint32_t;

template <class T>
static void defineComparisons(const std::string& type) {
    define<Predicate, T, T>("setp.eq." + type, [](T a, T b) { return a == b; });
    define<Predicate, T, T>("setp.ne." + type, [](T a, T b) { return a < b || a > b; });
    define<Predicate, T, T>("setp.lt." + type, [](T a, T b) { return a < b; });
    define<Predicate, T, T>("setp.le." + type, [](T a, T b) { return a <= b; });
    define<Predicate, T, T>("setp.gt." + type, [](T a, T b) { return a > b; });
    define<Predicate, T, T>("setp.ge." + type, [](T a, T b) { return a >= b; });
}

// Those that treat signed and unsigned numbers alike, defined for the type b16, b32 or b64. T is unsigned.
template <class T>
static void defineBits(const std::string& size) {
    constexpr uint32_t BITS = 8 * sizeof(T);
    const std::string type = "b" + size;
    define<T, T>("mov." + type, [](T a) { return a; });
    define<T, T, T, Predicate>("selp." + type, [](T a, T b, Predicate p) { return p ? a : b; });
    define<T, T, T>("add." + type, [](T a, T b) { return a + b; });
    define<T, T, T>("sub." + type, [](T a, T b) { return a - b; });
    define<T, T>("neg." + type, [](T a) { return -a; });
    define<T, T, T>("mul.lo." + type, [](T a, T b) { return 1u * a * b; });
    define<T, T, T, T>("mad.lo." + type, [](T a, T b, T c) { return 1u * a * b + c; });
    define<T, T, T>("and." + type, [](T a, T b) { return a & b; });
    define<T, T, T>("or." + type, [](T a, T b) { return a | b; });
    define<T, T, T>("xor." + type, [](T a, T b) { return a ^ b; });
    define<T, T>("not." + type, [](T a) { return ~a; });
    define<T, T, uint32_t>("shl." + type, [](T a, uint32_t n) { return n < BITS ? a << n : 0; });
    define<uint32_t, T>("clz." + type, [](T a) { return std::countl_zero(a); });
    define<uint32_t, T>("popc." + type, [](T a) { return std::popcount(a); });
    define<T, T>("brev." + type, [](T a) {
        T reversed = 0;
        for (uint32_t i = 0; i < BITS; i++) reversed = reversed << 1 | (a >> i & 1);
        return reversed;
    });
    define<T, T, T, uint8_t, uint8_t>("bfi." + type, [](T field, T base, uint32_t start, uint32_t length) -> T {
        if (start >= BITS) return base;
        const T mask = (length < BITS ? (T(1) << length) - 1 : ~T(0)) << start;
        return (base & ~mask) | (field << start & mask);
    });
    for (const char* kind : {"s", "u"})
        for (const std::string name : {"mov.", "selp.", "add.", "sub.", "neg.", "mul.lo.", "mad.lo."})
            arithmetic[name + kind + size] = arithmetic[name + type];
    for (const std::string name : {"mov.", "selp."}) arithmetic[name + "f" + size] = arithmetic[name + type];
}

template <class T, class Wide>
static void defineIntegers(const std::string& type) {
    constexpr uint32_t BITS = 8 * sizeof(T);
    constexpr bool IS_SIGNED = std::is_signed_v<T>;
    defineComparisons<T>(type);
    define<T, T, T>("min." + type, [](T a, T b) { return std::min(a, b); });
    define<T, T, T>("max." + type, [](T a, T b) { return std::max(a, b); });
    define<T, T, T>("mul.hi." + type, [](T a, T b) { return Wide(a) * b >> BITS; });
    define<T, T, T>("div." + type, [](T a, T b) { return b == 0 ? T(-1) : IS_SIGNED && b == T(-1) ? -a : a / b; });
    define<T, T, T>("rem." + type, [](T a, T b) { return b == 0 ? T(-1) : IS_SIGNED && b == T(-1) ? 0 : a % b; });
    define<T, T, uint32_t>("shr." + type, [](T a, uint32_t n) { return n < BITS ? a >> n : a >> (BITS - 1) >> 1; });
    define<T, T, uint8_t, uint8_t>("bfe." + type, [](T a, uint32_t start, uint32_t length) -> T {
        start = std::min(start, BITS - IS_SIGNED);
        length = std::min(length, BITS - start);
        return length == 0 ? 0 : T(a << (BITS - start - length)) >> (BITS - length);
    });
    if constexpr (IS_SIGNED) define<T, T>("abs." + type, [](T a) { return a < 0 ? -a : a; });
    if constexpr (BITS < 64) {
        define<Wide, T, T>("mul.wide." + type, [](T a, T b) { return Wide(a) * b; });
        define<Wide, T, T, Wide>("mad.wide." + type, [](T a, T b, Wide c) { return Wide(a) * b + c; });
    }
    if constexpr (!IS_SIGNED)
        for (const std::string name : {"setp.eq.", "setp.ne.", "shr."})
            arithmetic[name + "b" + type.substr(1)] = arithmetic[name + type];
}

template <class T>
static void defineFloats(const std::string& type) {
    defineComparisons<T>(type);
    define<Predicate, T, T>("setp.equ." + type, [](T a, T b) { return !(a < b || a > b); });
    define<Predicate, T, T>("setp.neu." + type, [](T a, T b) { return a != b; });
    define<Predicate, T, T>("setp.ltu." + type, [](T a, T b) { return !(a >= b); });
    define<Predicate, T, T>("setp.leu." + type, [](T a, T b) { return !(a > b); });
    define<Predicate, T, T>("setp.gtu." + type, [](T a, T b) { return !(a <= b); });
    define<Predicate, T, T>("setp.geu." + type, [](T a, T b) { return !(a < b); });
    define<Predicate, T, T>("setp.nan." + type, [](T a, T b) { return std::isunordered(a, b); });
    define<Predicate, T, T>("setp.num." + type, [](T a, T b) { return !std::isunordered(a, b); });
    define<T, T, T>("add." + type, [](T a, T b) { return a + b; });
    define<T, T, T>("sub." + type, [](T a, T b) { return a - b; });
    define<T, T, T>("mul." + type, [](T a, T b) { return a * b; });
    define<T, T, T>("div." + type, [](T a, T b) { return a / b; });
    define<T, T, T, T>("fma." + type, [](T a, T b, T c) { return std::fma(a, b, c); });
    define<T, T, T>("min." + type, [](T a, T b) { return std::fmin(a, b); });
    define<T, T, T>("max." + type, [](T a, T b) { return std::fmax(a, b); });
    define<T, T, T>("copysign." + type, [](T sign, T size) { return std::copysign(size, sign); });
    define<T, T>("neg." + type, [](T a) { return -a; });
    define<T, T>("abs." + type, [](T a) { return std::abs(a); });
    define<T, T>("rcp." + type, [](T a) { return 1 / a; });
    define<T, T>("sqrt." + type, [](T a) { return std::sqrt(a); });
    define<T, T>("cvt.sat." + type + "." + type, [](T a) { return a > 0 ? std::min(a, T(1)) : 0; });
    define<T, T>("cvt.integer." + type + "." + type, [](T a) { return std::nearbyint(a); });
}

// A float becomes an integer by rounding and saturating, and NaN becomes 0.
template <class To, class From>
static void defineConversion(const std::string& to, const std::string& from) {
    if constexpr (std::is_integral_v<To> && std::is_floating_point_v<From>) {
        define<To, From>("cvt.integer." + to + "." + from, [](From a) -> To {
            using Limits = std::numeric_limits<To>;
            a = std::nearbyint(a);
            return a != a ? 0 : a <= Limits::min() ? Limits::min() : a >= From(Limits::max()) ? Limits::max() : To(a);
        });
    } else {
        define<To, From>("cvt." + to + "." + from, [](From a) { return To(a); });
    }
}

template <class From>
static void defineConversionsFrom(const std::string& from) {
    defineConversion<uint16_t, From>("u16", from);
    defineConversion<int32_t, From>("s32", from);
    defineConversion<uint32_t, From>("u32", from);
    defineConversion<int64_t, From>("s64", from);
    defineConversion<uint64_t, From>("u64", from);
    defineConversion<float, From>("f32", from);
    defineConversion<double, From>("f64", from);
}

// The direction of an approximate instruction's error. It depends on the exact result alone, so that runs repeat.
static int errorSign(float exact) { return std::bit_cast<uint32_t>(exact) * 2654435761u >> 31 ? 1 : -1; }

// Zeros, infinities, NaN and ones stay exact, as in the manual's tables of special values.
static float offByUlps(float exact, int ulps) {
    const float moved = std::bit_cast<float>(std::bit_cast<int32_t>(exact) + ulps * errorSign(exact));
    return std::isnormal(exact) && std::isnormal(moved) && std::abs(exact) != 1 ? moved : exact;
}

static float offBy(float exact, float error) {
    return std::isnormal(exact) && std::abs(exact) != 1 ? exact + errorSign(exact) * error : exact;
}

// Each is wrong by the most that the PTX manual allows.
static void defineApproximations() {
    using F = float;
    define<F, F>("ex2.approx.f32", [](F a) { return offByUlps(std::exp2(a), 2); });
    define<F, F>("rcp.approx.f32", [](F a) { return offByUlps(1 / a, 1); });
    define<F, F>("sqrt.approx.f32", [](F a) { return offByUlps(std::sqrt(a), 1); });
    define<F, F>("rsqrt.approx.f32", [](F a) { return offByUlps(1 / std::sqrt(double(a)), 1); });
    define<F, F, F>("div.full.f32", [](F a, F b) { return offByUlps(a / b, 2); });
    define<F, F, F>("div.approx.f32", [](F a, F b) { return offByUlps(a / b, 2) * (std::abs(b) > 0x1p126f ? 0 : 1); });
    define<F, F>("lg2.approx.f32",
                 [](F a) { return offBy(std::log2(a), 0x1p-22f * std::max(std::abs(std::log2(a)), 1.0f)); });
    define<F, F>("sin.approx.f32", [](F a) { return offBy(std::sin(a), std::abs(a) <= 2 * M_PI ? 6.7e-7f : 3.7e-5f); });
    define<F, F>("cos.approx.f32", [](F a) { return offBy(std::cos(a), std::abs(a) <= 2 * M_PI ? 6.7e-7f : 3.7e-5f); });
    define<F, F>("tanh.approx.f32", [](F a) { return offBy(std::tanh(a), 0x1p-11f * std::tanh(a)); });
    // The seed of a double-precision division has only the high half of its bits.
    constexpr uint64_t HIGH_HALF = ~uint64_t(0) << 32;
    define<uint64_t, double>("rcp.approx.f64", [](double a) { return std::bit_cast<uint64_t>(1 / a) & HIGH_HALF; });
    define<double, double>("rsqrt.approx.f64", [](double a) { return 1 / std::sqrt(a); });
}

static void defineOthers() {
    using U = uint32_t;
    for (const std::string name : {"and.", "or.", "xor."}) arithmetic[name + "pred"] = arithmetic[name + "b32"];
    define<Predicate, Predicate>("mov.pred", [](Predicate a) { return a != 0; });
    define<Predicate, Predicate>("not.pred", [](Predicate a) { return !a; });
    define<U, U, U, U>("shf.l.wrap.b32",
                       [](U low, U high, U n) { return (uint64_t(high) << 32 | low) << n % 32 >> 32; });
    define<U, U, U, U>("shf.r.wrap.b32", [](U low, U high, U n) { return (uint64_t(high) << 32 | low) >> n % 32; });
    // Each digit of the selector picks one of eight bytes, or with its high bit set, fills a byte with that one's sign.
    define<U, U, U, U>("prmt.b32", [](U low, U high, U selector) {
        U result = 0;
        for (int i = 0; i < 4; i++, selector >>= 4) {
            const int8_t byte = (uint64_t(high) << 32 | low) >> 8 * (selector & 7);
            result |= U(uint8_t(selector & 8 ? byte >> 7 : byte)) << 8 * i;
        }
        return result;
    });
    // To the nearest number with 10 bits of fraction, with ties away from zero.
    define<U, float>("cvt.rna.tf32.f32", [](float a) {
        return std::isfinite(a) ? (std::bit_cast<U>(a) + 0x1000) & ~0x1FFFu : std::bit_cast<U>(a);
    });
    // The parser's names for the forms of mov.b64 that have a vector of two halves.
    define<uint64_t, U, U>("pack.b64", [](U low, U high) { return uint64_t(high) << 32 | low; });
    arithmetic["unpack.b64"] = [](Warp& warp, const Instruction& instruction) {
        for (int half = 0; half < 2; half++)
            warp.put(instruction.operands[half], warp.planes[instruction.operands[2].plane + half].lanes);
    };
}

Handler findArithmetic(const std::string& opcode) {
    if (arithmetic.empty()) {
        defineBits<uint16_t>("16");
        defineBits<uint32_t>("32");
        defineBits<uint64_t>("64");
        defineIntegers<int16_t, int32_t>("s16");
        defineIntegers<uint16_t, uint32_t>("u16");
        defineIntegers<int32_t, int64_t>("s32");
        defineIntegers<uint32_t, uint64_t>("u32");
        defineIntegers<int64_t, __int128>("s64");
        defineIntegers<uint64_t, unsigned __int128>("u64");
        defineFloats<float>("f32");
        defineFloats<double>("f64");
        defineConversionsFrom<int8_t>("s8");
        defineConversionsFrom<int16_t>("s16");
        defineConversionsFrom<uint16_t>("u16");
        defineConversionsFrom<int32_t>("s32");
        defineConversionsFrom<uint32_t>("u32");
        defineConversionsFrom<int64_t>("s64");
        defineConversionsFrom<uint64_t>("u64");
        defineConversionsFrom<float>("f32");
        defineConversionsFrom<double>("f64");
        defineApproximations();
        defineOthers();
    }
    const auto found = arithmetic.find(opcode);
    return found == arithmetic.end() ? nullptr : found->second;
}

}  // namespace simulator
