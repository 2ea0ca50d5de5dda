#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace kq::reading::sed {

struct Address {
    /// Step is `first~step`. Plus (`+N`) and Multiple (`~N`) only end a range.
    enum class Kind : uint8_t { None, Line, Step, Last, Regex, Plus, Multiple } kind = Kind::None;
    uint64_t number = 0;
    uint64_t step = 0;
    std::string regex;
};

struct Instruction {
    Address first;
    Address last;
    bool negated = false;
    char name = 0;
    std::string text;   ///< the regex of `s`, the characters that `y` replaces, or a label
    std::string flags;  ///< of `s`
    size_t target = 0;  ///< where `{` goes when it doesn't apply, and where a branch goes when it does
};

/// GNU sed's syntax. Throws Veto for anything else.
std::vector<Instruction> parse(std::string_view script);

/// Whether an instruction's name is one of the characters of `names`.
bool has(const std::vector<Instruction>& script, std::string_view names);

}  // namespace kq::reading::sed
