// Whether an awk program can come by a character that is neither in its input nor in its text.

#include <algorithm>

#include "reading/ascii.hpp"
#include "reading/awk/analysis.hpp"
#include "reading/text.hpp"

namespace kq::reading::awk {
namespace {

/// %c makes any character, and %'d a locale's separator.
bool is_plain_format(const Node& format) {
    if (format.kind != Kind::String) return false;
    for (Cursor cursor(format.text); cursor.take_until("%"), cursor.eat("%");) {
        cursor.skip("-+ #0123456789.*$");
        if (!contains("%diouxXeEfFgGs", cursor.next())) return false;
    }
    return true;
}

/// A regex that comes from the input may hold any escape.
bool is_constant_at(const Node& node, size_t index) {
    return index >= node.kids.size() || node.kids[index].kind == Kind::Regex || node.kids[index].kind == Kind::String;
}

bool stays_in_ascii(const Node& node) {
    switch (node.kind) {
        case Kind::Getline: return false;
        case Kind::Regex:
        case Kind::String: return keeps_to_ascii(node.text) && plain_ranges(node.text);
        case Kind::Binary: return !among(node.text, "~ !~") || is_constant_at(node, 1);
        case Kind::Assign: return !among(node.kids[0].text, "FS FPAT") || is_constant_at(node, 1);
        case Kind::Print: return node.text == "print" || (!node.kids.empty() && is_plain_format(node.kids[0]));
        case Kind::Builtin:
            if (node.text == "sprintf") return !node.kids.empty() && is_plain_format(node.kids[0]);
            if (among(node.text, "sub gsub gensub")) return is_constant_at(node, 0);
            if (node.text == "match") return is_constant_at(node, 1);
            if (node.text == "split") return is_constant_at(node, 2);
            return among(node.text, "length substr index tolower toupper int sqrt exp log sin cos atan2");
        default: return true;
    }
}

bool makes_newlines(const Node& node) {
    if (node.kind == Kind::String) return contains(node.text, '\n');
    const bool is_printf = node.is(Kind::Print, "printf");
    if ((is_printf || node.is(Kind::Builtin, "sprintf")) && (node.kids.empty() || !is_plain_format(node.kids[0]))) {
        return true;
    }
    if (node.is(Kind::Builtin, "strftime")) return true;
    for (const char* name : {"ORS", "RS", "RT", "ENVIRON", "ARGV", "OFMT", "CONVFMT"}) {
        if (names(node, name)) return true;
    }
    // A printf's own format is part of its shape.
    return std::any_of(node.kids.begin() + (is_printf ? 1 : 0), node.kids.end(),
                       [](const Node& kid) { return makes_newlines(kid); });
}

}  // namespace

bool makes_newlines(const Program& program) {
    return makes_newlines(program.begin) || makes_newlines(program.main) ||
           std::ranges::any_of(program.functions, [](const auto& entry) { return makes_newlines(entry.second.body); });
}

bool stays_in_ascii(const Program& program) {
    bool stays = true;
    const auto visit = [&](const Node& node) {
        stays = stays && stays_in_ascii(node);
        if (node.kind == Kind::Call) stays = stays && program.functions.contains(node.text);
        for (const char* name : {"ENVIRON", "OFMT", "CONVFMT"}) stays = stays && !names(node, name);
    };
    walk(program.begin, visit);
    walk_line_code(program, visit);
    walk(program.end, visit);
    return stays;
}

}  // namespace kq::reading::awk
