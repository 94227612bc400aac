// Reads the PTX that NVRTC writes. A directive, a name or an instruction that it does not know is an error.
#include <algorithm>
#include <cstring>

#include "ptx.h"

namespace simulator {

[[noreturn]] static void refuse(const std::string& what) { throw Failure{INVALID_PTX, "PTX with " + what}; }

class Tokens {
public:
    explicit Tokens(const char* text) : rest(text) { take(); }

    const std::string& next() const { return upcoming; }

    std::string take() {
        for (rest += std::strspn(rest, " \t\r\n"); !std::strncmp(rest, "//", 2); rest += std::strspn(rest, " \t\r\n"))
            rest += std::strcspn(rest, "\n");
        const char* const start = rest;
        while (std::isalnum(*rest) || (*rest && std::strchr("_$%.-\"", *rest))) rest++;
        if (rest == start && *rest) rest++;
        if (upcoming.empty()) refuse("an early end");
        return std::exchange(upcoming, std::string(start, rest));
    }

    bool accept(const char* token) { return upcoming == token && (take(), true); }

    void expect(const char* token) {
        if (!accept(token)) refuse("'" + upcoming + "' in place of '" + token + "'");
    }

    // An integer, or the bits of a float that is written as 0f... or 0d...
    uint64_t number() {
        const std::string text = take();
        const bool isFloat = text.size() > 2 && text[0] == '0' && std::strchr("fFdD", text[1]);
        char* end;
        const uint64_t value = std::strtoull(text.c_str() + 2 * isFloat, &end, isFloat ? 16 : 0);
        if (*end && *end != 'U') refuse("the number " + text);
        return value;
    }

private:
    const char* rest;
    std::string upcoming = "(start)";
};

struct Variable {
    std::string name;
    size_t alignment = 1, elementBytes = 0, bytes = 0;

    // Reads such as ".align 4 .b8 name[24]".
    explicit Variable(Tokens& tokens) {
        if (tokens.accept(".align")) alignment = tokens.number();
        bytes = elementBytes = std::atoi(tokens.take().c_str() + 2) / 8;
        name = tokens.take();
        for (; tokens.accept("["); tokens.expect("]")) bytes *= tokens.number();
    }

    // Puts it after what a space holds so far, and returns its offset.
    size_t append(size_t& end) const {
        end = (end + alignment - 1) / alignment * alignment + bytes;
        return end - bytes;
    }
};

// The names that all the kernels of a module see.
struct ModuleScope {
    std::map<std::string, size_t> globals;
    std::map<std::string, Variable> shared;
};

// PTX has a new register for nearly every result, which would not fit the host's caches. So a register that is written
// and last read within one basic block gives its planes to the next one.
static void packRegisters(Kernel& kernel, const std::vector<bool>& startsBlock) {
    struct Life {
        int block = -1, last = 0, plane = -1;
        bool isBrief = false;
    };
    std::vector<Life> lives(kernel.planes);
    const auto eachOperand = [](Instruction& instruction, auto action) {
        if (instruction.guard.plane >= 0) action(instruction.guard, false);
        for (int i = instruction.count - 1; i >= 0; i--)
            action(instruction.operands[i], i < instruction.results && instruction.guard.plane < 0);
    };
    for (int at = 0, block = 0; at < int(kernel.code.size()); at++) {
        block += startsBlock[at];
        eachOperand(kernel.code[at], [&](Operand& operand, bool isSet) {
            Life& life = lives[operand.plane];
            life.isBrief = life.block < 0 ? isSet : life.isBrief && life.block == block;
            life.block = block;
            life.last = at;
        });
    }
    kernel.planes = 0;
    std::vector<int> vacant[2];
    for (int at = 0; at < int(kernel.code.size()); at++) {
        std::vector<Operand> ended;
        eachOperand(kernel.code[at], [&](Operand& operand, bool) {
            Life& life = lives[operand.plane];
            if (std::vector<int>& pool = vacant[operand.isWide]; life.plane < 0 && life.isBrief && !pool.empty()) {
                life.plane = pool.back();
                pool.pop_back();
            } else if (life.plane < 0) {
                life.plane = std::exchange(kernel.planes, kernel.planes + 1 + operand.isWide);
            }
            operand.plane = life.plane;
            if (life.last == at && std::exchange(life.isBrief, false)) ended.push_back(operand);
        });
        for (const Operand operand : ended) vacant[operand.isWide].push_back(operand.plane);
    }
    for (Preset& preset : kernel.presets) preset.plane = lives[preset.plane].plane;
}

class KernelParser {
public:
    KernelParser(Tokens& tokens, const ModuleScope& module) : tokens(tokens), scope(module) {}

    Kernel parse() {
        readHeader();
        for (int depth = 1; depth > 0;) {
            if (tokens.accept("{"))
                depth++;
            else if (tokens.accept("}"))
                depth--;
            else if (tokens.next()[0] == '.')
                readDeclaration();
            else
                readStatement();
        }
        kernel.code.emplace_back().flow = Flow::EXIT;
        std::vector<bool> startsBlock(kernel.code.size());
        for (const auto& [at, label] : branches) {
            if (!labels.contains(label)) refuse("the unknown label " + label);
            startsBlock[kernel.code[at].target = labels[label]] = startsBlock[at + 1] = true;
        }
        packRegisters(kernel, startsBlock);
        return kernel;
    }

private:
    void readHeader() {
        kernel.name = tokens.take();
        tokens.expect("(");
        tokens.expect(".param");
        const Variable arguments(tokens);
        kernel.argumentBytes = arguments.bytes;
        symbols[arguments.name] = {0, "arguments", 0};
        tokens.expect(")");
        while (!tokens.accept("{")) {
            const std::string directive = tokens.take();
            if (directive != ".maxntid" && directive != ".minnctapersm") refuse("the directive " + directive);
            size_t product = tokens.number();
            while (tokens.accept(",")) product *= tokens.number();
            if (directive == ".maxntid") kernel.mostThreads = product;
        }
    }

    void readDeclaration() {
        const std::string directive = tokens.take();
        if (directive == ".reg") {
            const bool isWide = tokens.take().ends_with("64");
            do {
                const std::string name = tokens.take();
                if (!tokens.accept("<")) {
                    registers[name] = newRegister(isWide);
                    continue;
                }
                for (int i = tokens.number(); i-- > 0;) registers[name + std::to_string(i)] = newRegister(isWide);
                tokens.expect(">");
            } while (tokens.accept(","));
        } else if (directive == ".shared") {
            const Variable variable(tokens);
            scope.shared.insert_or_assign(variable.name, variable);
        } else if (directive == ".local") {
            const Variable variable(tokens);
            symbols[variable.name] = {0, "locals", variable.append(kernel.localBytes)};
        } else if (directive == ".pragma") {
            tokens.take();
        } else {
            refuse("the directive " + directive);
        }
        tokens.expect(";");
    }

    void readStatement() {
        Instruction instruction;
        if (tokens.accept("@")) {
            instruction.isGuardNegated = tokens.accept("!");
            instruction.guard = readOperand();
        }
        std::string opcode = tokens.take();
        if (tokens.accept(":")) {
            labels[opcode] = kernel.code.size();
            return;
        }
        if (opcode == "bra" || opcode == "bra.uni") {
            instruction.flow = Flow::BRANCH;
            branches[kernel.code.size()] = tokens.take();
        } else if (opcode == "ret" || opcode == "exit") {
            instruction.flow = Flow::EXIT;
        } else if (opcode == "bar.sync" && tokens.accept("0")) {
            instruction.flow = Flow::BARRIER;
        } else {
            for (bool isFirst = true; tokens.next() != ";"; isFirst = false) {
                if (!isFirst) tokens.expect(",");
                readOperands(instruction);
                if (isFirst && !opcode.starts_with("st.")) instruction.results = instruction.count;
            }
            if (opcode == "mov.b64" && instruction.count == 3)
                opcode = instruction.results == 2 ? "unpack.b64" : "pack.b64";
            decode(opcode, instruction);
        }
        tokens.expect(";");
        kernel.code.push_back(instruction);
    }

    // Reads one of "a", "a|b", "{a, b, c, d}" and "[a+offset]".
    void readOperands(Instruction& instruction) {
        const bool isVector = tokens.accept("{"), isAddress = tokens.accept("[");
        do {
            if (instruction.count == std::ssize(instruction.operands)) refuse("too many operands");
            instruction.operands[instruction.count++] = readOperand();
        } while (tokens.accept(isVector ? "," : "|"));
        if (isAddress && tokens.accept("+")) instruction.offset = tokens.number();
        if (isVector || isAddress) tokens.expect(isVector ? "}" : "]");
    }

    Operand readOperand() {
        if (std::isdigit(tokens.next()[0]) || tokens.next()[0] == '-') return preset("", tokens.number());
        const std::string name = tokens.take();
        if (name == "_") return newRegister(false);
        if (registers.contains(name)) return registers[name];
        if (name[0] == '%') return preset(name, 0);
        if (scope.globals.contains(name)) return preset("globals", scope.globals[name]);
        // Only the shared arrays that a kernel names take up its shared memory.
        if (!symbols.contains(name) && scope.shared.contains(name))
            symbols[name] = {0, "", scope.shared.at(name).append(kernel.sharedBytes)};
        if (!symbols.contains(name)) refuse("the unknown name " + name);
        return preset(symbols[name].name, symbols[name].value);
    }

    static void decode(const std::string& opcode, Instruction& instruction) {
        static const std::map<std::string, int> roundings = {
            {"rn", FE_TONEAREST}, {"rz", FE_TOWARDZERO}, {"rm", FE_DOWNWARD}, {"rp", FE_UPWARD}};
        std::vector<std::string> parts;
        std::string plain;
        for (size_t start = 0, end; start < opcode.size(); start = end + 1) {
            end = std::min(opcode.find('.', start), opcode.size());
            std::string part = opcode.substr(start, end - start);
            const bool isToInteger = part.size() == 3 && part[2] == 'i' && roundings.contains(part.substr(0, 2));
            if (isToInteger || roundings.contains(part)) instruction.rounding = roundings.at(part.substr(0, 2));
            if (part == "ftz" || roundings.contains(part)) continue;
            parts.push_back(isToInteger ? "integer" : part);
            plain += (plain.empty() ? "" : ".") + parts.back();
        }
        if ((instruction.run = findCollective(plain))) {
            instruction.flow = Flow::COLLECTIVE;
        } else if (!decodeMemory(parts, instruction)) {
            instruction.run = findArithmetic(plain);
            const bool hasStrayVector =
                parts[0] == "mov" ? instruction.count != 2 : instruction.results != 1 && parts[0] != "unpack";
            if (!instruction.run || hasStrayVector) refuse("the unknown instruction " + opcode);
        }
    }

    Operand newRegister(bool isWide) { return {kernel.planes++, isWide}; }

    Operand preset(const std::string& name, uint64_t value) {
        const auto [place, isNew] = presets.try_emplace({name, value});
        if (isNew) kernel.presets.push_back({(place->second = newRegister(true)).plane, name, value});
        return place->second;
    }

    Tokens& tokens;
    ModuleScope scope;
    Kernel kernel;
    std::map<std::string, Operand> registers;
    std::map<std::string, Preset> symbols;
    std::map<std::pair<std::string, uint64_t>, Operand> presets;
    std::map<std::string, int> labels;
    std::map<int, std::string> branches;
};

static void readGlobal(Tokens& tokens, Module& module, ModuleScope& scope) {
    const Variable variable(tokens);
    size_t end = module.globals.size(), at = scope.globals[variable.name] = variable.append(end);
    module.globals.resize(end);
    if (tokens.accept("=")) {
        const bool isList = tokens.accept("{");
        do {
            const uint64_t value = tokens.number();
            if (at >= end) refuse("too many values for " + variable.name);
            std::memcpy(&module.globals[std::exchange(at, at + variable.elementBytes)], &value, variable.elementBytes);
        } while (tokens.accept(","));
        if (isList) tokens.expect("}");
    }
    tokens.expect(";");
}

void parse(const char* ptx, Module& module) {
    Tokens tokens(ptx);
    ModuleScope scope;
    while (!tokens.next().empty()) {
        const std::string directive = tokens.take();
        if (directive == ".version" || directive == ".target" || directive == ".address_size") {
            tokens.take();
        } else if (directive == ".global" || directive == ".const") {
            readGlobal(tokens, module, scope);
        } else if (directive == ".shared") {
            const Variable variable(tokens);
            scope.shared.insert_or_assign(variable.name, variable);
            tokens.expect(";");
        } else if (directive == ".entry") {
            const Kernel kernel = KernelParser(tokens, scope).parse();
            module.kernels[kernel.name] = kernel;
        } else if (directive != ".visible") {
            refuse("the directive " + directive);
        }
    }
}

}  // namespace simulator
