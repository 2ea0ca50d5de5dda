#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <string_view>

#include "reading/findings.hpp"

namespace kq::reading::shell {

using nlohmann::json;

/// A member of one of shfmt's nodes. It leaves out what is empty, which reads as null here.
inline const json& member(const json& node, const char* name) {
    static const json none;
    const auto found = node.find(name);
    return found == node.end() ? none : *found;
}

inline std::string type_of(const json& node) {
    return member(node, "Type").is_string() ? member(node, "Type").get<std::string>() : "";
}

inline size_t offset_of(const json& node, const char* position) {
    return node.at(position).at("Offset").get<size_t>();
}

/// A node's own bytes in the script.
inline std::string_view source_of(const json& node, std::string_view script) {
    return script.substr(offset_of(node, "Pos"), offset_of(node, "End") - offset_of(node, "Pos"));
}

/// Vetoes a `while` clause unless it reads whole lines and runs only builtins on each, with no memory.
void read_loop(const json& loop, std::string_view script, Findings& findings);

}  // namespace kq::reading::shell
