#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>

#include "reading/awk/analysis.hpp"

/// The shapes in which awk programs keep totals, extremes, running counts and sets of seen keys.
namespace kq::reading::awk {

/// One statement that updates a variable, and what is left of it once the variable is taken out.
struct Match {
    Node* statement = nullptr;
    std::string name;
    Role role = Role::Total;
    Node replacement;
    Node operand;                    ///< what is added or compared
    std::set<uint64_t> start_lines;  ///< at which an extreme takes the operand, whatever it held
    bool starts_unset = false;       ///< it does so while it has no value
};

/// Any variable or element but awk's own.
bool is_variable(const Node& node);

/// k, for `NR == k`.
std::optional<uint64_t> single_line(const Node& test);

/// `v++`, `v += e` or `v = v + e`.
std::optional<Match> match_total(const Node& node);

/// `if (filter && (start || e > v)) v = e`, in which the filter and the start are optional, or the same with `?:`.
std::optional<Match> match_extreme(const Node& node);

/// `!seen[k]++` and its like, as the condition under which the line is printed.
std::optional<Match> match_seen_set(const Node& node);

/// `print ++n, ...`, or `{n++; print n, ...}`: the count of printed lines.
std::optional<Match> match_running_count(const Node& node, const Settings& settings);

}  // namespace kq::reading::awk
