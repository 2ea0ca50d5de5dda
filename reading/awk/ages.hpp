#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <string>

namespace kq::reading::awk {

/// How far back a value may reach: it is a function of this many lines, counting the current one, and of the head.
struct Age {
    static constexpr uint32_t unbounded = UINT32_MAX;

    uint32_t lines = 0;
    std::string source;  ///< the variable through which it reaches furthest

    /// The older of the two.
    Age operator|(const Age& other) const { return other.lines > lines ? other : *this; }
    Age& operator|=(const Age& other) { return *this = *this | other; }
    bool operator==(const Age& other) const { return lines == other.lines; }
};

/// What is known at a point of the program. A variable that isn't listed is a constant.
struct State {
    bool reached = true;
    std::map<std::string, Age> ages;

    Age of(const std::string& name) const {
        const auto found = ages.find(name);
        return found == ages.end() ? Age() : found->second;
    }

    /// Where two paths meet.
    void join(const State& other) {
        if (!other.reached) return;
        if (!reached) {
            *this = other;
            return;
        }
        for (const auto& [name, age] : other.ages) ages[name] |= age;
    }

    bool operator==(const State&) const = default;
};

}  // namespace kq::reading::awk
