// Where a program prints a line number, a total or an extreme as it is.

#include <algorithm>

#include "synth/reading/awk/analysis.hpp"
#include "synth/reading/text.hpp"

namespace kq::synth::reading::awk {
namespace {

void add_parts(Node& value, std::vector<Node*>& parts) {
    if (!value.is(Kind::Binary, " ")) return parts.push_back(&value);
    for (Node& kid : value.kids) add_parts(kid, parts);
}

/// The line number, or one less or more.
bool counts_lines(const Node& node) {
    const bool shifted = node.kind == Kind::Binary && among(node.text, "+ -") && node.kids[1].is(Kind::Number, "1");
    return is_line_number(shifted ? node.kids[0] : node);
}

class Reports {
public:
    Reports(const Roles& roles, Findings& findings) : roles_(roles), findings_(findings) {}

    void in_end(Node& node) {
        if (node.kind == Kind::ForIn && is_reported(node.text)) return table(node);
        if (node.kind == Kind::Print) {
            for (Node* part : printed_whole(node)) take(*part);
        }
        for (Node& kid : node.kids) in_end(kid);
    }

private:
    bool is_reported(const std::string& name) const {
        const auto role = roles_.find(name);
        return role != roles_.end() && (role->second == Role::Total || role->second == Role::Extreme);
    }

    void take(Node& part) {
        const Node& value = part.is(Kind::Binary, "+") && part.kids[1].is(Kind::Number, "0") ? part.kids[0] : part;
        if (counts_lines(value)) {
            findings_.memory.totals = true;
            part = {};
        } else if ((value.kind == Kind::Name || value.kind == Kind::Element) && is_reported(value.text)) {
            part = Node{Kind::List, "", value.kids};
        }
    }

    /// `for (k in n) print k, n[k]`. The key must be printed whole, or two keys could pass for one.
    void table(Node& loop) {
        const Node key = loop.kids[0];
        Node print = loop.kids[1];
        if (print.kind != Kind::Print) return;
        const std::vector<Node*> parts = printed_whole(print);
        if (std::ranges::none_of(parts, [&](const Node* part) { return *part == key; })) return;
        for (Node* part : parts) {
            if (part->kind == Kind::Element && part->kids == std::vector{key}) take(*part);
        }
        for (Node* part : parts) {
            if (*part == key || part->kind == Kind::List) *part = {};
        }
        if (mentions(print, key.text)) return;
        findings_.memory.hash_order = true;
        // Afterwards the key depends on the whole input, as the table does.
        loop = Node{Kind::Block, "", {print, {Kind::Assign, "=", {key, {Kind::Name, loop.text}}}}};
    }

    const Roles& roles_;
    Findings& findings_;
};

}  // namespace

std::vector<Node*> printed_whole(Node& print) {
    std::vector<Node*> parts;
    if (print.text == "print") {
        for (Node& value : print.kids) add_parts(value, parts);
        return parts;
    }
    if (print.kids.empty() || print.kids[0].kind != Kind::String) return parts;
    Cursor format(print.kids[0].text);
    for (size_t next = 1; format.take_until("%"), format.eat("%") && next < print.kids.size();) {
        if (format.eat("%")) continue;
        format.skip("-0123456789");
        const std::string_view conversion = format.take_one_of("d i s ld .0f");
        if (conversion.empty() && contains(format.take_until("cdefgiosuxEGX"), '*')) break;
        if (conversion == "s") add_parts(print.kids[next], parts);
        if (conversion != "s" && !conversion.empty()) parts.push_back(&print.kids[next]);
        ++next;
    }
    return parts;
}

void extract_reports(Program& program, const Roles& roles, Findings& findings) {
    Reports(roles, findings).in_end(program.end);

    // With a second print, a rare line could put the number where the probes never saw it.
    size_t prints = 0;
    walk_line_code(program, [&](const Node& node) { prints += node.kind == Kind::Print ? 1 : 0; });
    if (prints != 1 || findings.memory.numbers_lines) return;
    walk(program.main, [&](Node& node) {
        if (node.kind != Kind::Print) return;
        const std::vector<Node*> parts = printed_whole(node);
        const auto number = std::ranges::find_if(parts, [](const Node* part) { return counts_lines(*part); });
        if (number == parts.end()) return;
        **number = {};
        findings.memory.numbers_lines = true;
    });
}

}  // namespace kq::synth::reading::awk
