// Where a program prints a line number, a total or an extreme as it is.

#include <algorithm>

#include "synth/reading/awk/analysis.hpp"
#include "synth/reading/text.hpp"

namespace kq::synth::reading::awk {
namespace {

/// The line number, or one less or more.
bool counts_lines(const Node& node) {
    const bool shifted = node.kind == Kind::Binary && among(node.text, "+ -") && node.kids[1].is(Kind::Number, "1");
    return is_line_number(shifted ? node.kids[0] : node);
}

/// Whether each print statement starts on a new line.
bool prints_whole_lines(const Program& program) {
    bool whole = true;
    const auto visit = [&](const Node& node) {
        const bool is_open =
            node.is(Kind::Print, "printf") &&
            (node.kids.empty() || node.kids[0].kind != Kind::String || !node.kids[0].text.ends_with('\n'));
        whole = whole && !is_open && !names(node, "ORS");
    };
    walk(program.begin, visit);
    walk_line_code(program, visit);
    walk(program.end, visit);
    return whole;
}

/// Whether each key of the table is one field between blanks. Padding can't make two such keys look alike.
bool has_bare_keys(const Program& program, const std::string& table, Separator separator) {
    bool bare = separator == '\0' && !mentions(program.begin, table);
    walk_line_code(program, [&](const Node& node) {
        bare = bare && std::ranges::none_of(targets(node), [](const Node& one) { return one.kind == Kind::Field; });
        if (!node.is(Kind::Update, table)) return;
        bare = bare && node.kids.size() == 2 && node.kids[0].kind == Kind::Field &&
               whole_constant(node.kids[0].kids[0]).value_or(0) > 0;
    });
    return bare;
}

class Reports {
public:
    Reports(Program& program, const Roles& roles, Separator separator, Findings& findings)
        : program_(program), roles_(roles), separator_(separator), findings_(findings) {}

    void read() {
        in_end(program_.end);
        if (findings_.memory.pads_numbers && has_loose_number_) throw Veto("pads only some of its totals");
    }

private:
    void in_end(Node& node) {
        if (node.kind == Kind::ForIn && is_reported(node.text)) return table(node);
        if (node.kind == Kind::Print) {
            for (const Printed& part : printed_whole(node)) take(part);
        }
        for (Node& kid : node.kids) in_end(kid);
    }

    bool is_reported(const std::string& name) const {
        const auto role = roles_.find(name);
        return role != roles_.end() && (role->second == Role::Total || role->second == Role::Extreme);
    }

    void take(const Printed& printed) {
        Node& part = *printed.value;
        const Node& value = part.is(Kind::Binary, "+") && part.kids[1].is(Kind::Number, "0") ? part.kids[0] : part;
        if (counts_lines(value)) {
            findings_.memory.totals = true;
            part = {};
        } else if ((value.kind == Kind::Name || value.kind == Kind::Element) && is_reported(value.text)) {
            part = Node{Kind::List, "", value.kids};
        } else {
            return;
        }
        note_field(printed);
    }

    void note_field(const Printed& number) {
        const bool is_usual = number.margin == Margin::Usual || (number.margin == Margin::FormatStart && whole_lines_);
        has_loose_number_ = has_loose_number_ || (number.width == 0 && !is_usual);
        if (number.width == 0) return;
        if (number.is_flagged) throw Veto("pads a total with zeros or on the right");
        Memory& memory = findings_.memory;
        memory.pads_numbers = true;
        if (!is_usual) memory.narrowest_field = std::min(memory.narrowest_field, number.width);
    }

    /// `for (k in n) print k, n[k]`. The key must be printed whole, or two keys could pass for one.
    void table(Node& loop) {
        const Node key = loop.kids[0];
        Node print = loop.kids[1];
        if (print.kind != Kind::Print) return;
        const std::vector<Printed> parts = printed_whole(print);
        const auto shows_key = [&](const Printed& part) {
            return *part.value == key && !part.as_number &&
                   (part.width == 0 || has_bare_keys(program_, loop.text, separator_));
        };
        if (std::ranges::none_of(parts, shows_key)) return;
        for (const Printed& part : parts) {
            if (part.value->kind == Kind::Element && part.value->kids == std::vector{key}) take(part);
        }
        for (const Printed& part : parts) {
            if (*part.value == key || part.value->kind == Kind::List) *part.value = {};
        }
        if (mentions(print, key.text)) return;
        findings_.memory.hash_order = true;
        // Afterwards the key depends on the whole input, as the table does.
        loop = Node{Kind::Block, "", {print, {Kind::Assign, "=", {key, {Kind::Name, loop.text}}}}};
    }

    Program& program_;
    const Roles& roles_;
    Separator separator_;
    Findings& findings_;
    bool whole_lines_ = prints_whole_lines(program_);
    bool has_loose_number_ = false;  // it has no field, and spaces before it might be taken for one
};

}  // namespace

void extract_reports(Program& program, const Roles& roles, Separator separator, Findings& findings) {
    Reports(program, roles, separator, findings).read();

    // With a second print, a rare line could put the number where the probes never saw it.
    size_t prints = 0;
    walk_line_code(program, [&](const Node& node) { prints += node.kind == Kind::Print ? 1 : 0; });
    if (prints != 1 || findings.memory.numbers_lines) return;
    walk(program.main, [&](Node& node) {
        if (node.kind != Kind::Print) return;
        const std::vector<Printed> parts = printed_whole(node);
        const auto number = std::ranges::find_if(
            parts, [](const Printed& part) { return counts_lines(*part.value) && part.can_lead(); });
        if (number == parts.end()) return;
        *number->value = {};
        findings.memory.numbers_lines = true;
    });
}

}  // namespace kq::synth::reading::awk
