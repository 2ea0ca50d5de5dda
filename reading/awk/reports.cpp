// Where a program prints a line number, a total or an extreme as it is.

#include <algorithm>

#include "reading/awk/analysis.hpp"
#include "reading/shape.hpp"
#include "reading/text.hpp"

namespace kq::reading::awk {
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

/// The print statements whose last character may become part of a number that the next one starts with.
std::vector<const Node*> open_prints(Program& program, const Settings& settings) {
    std::vector<const Node*> open;
    const auto visit = [&](Node& node) {
        if (node.kind != Kind::Print) return;
        const std::string shape = layout_of(node, settings).shape + any_value;
        if (!stands_apart(shape, shape.size() - 1)) open.push_back(&node);
    };
    for (Node* code : {&program.begin, &program.main, &program.end}) walk(*code, visit);
    for (auto& entry : program.functions) walk(entry.second.body, visit);
    return open;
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
    Reports(Program& program, const Roles& roles, const Settings& settings, Findings& findings)
        : program_(program), roles_(roles), settings_(settings), findings_(findings) {}

    void read() {
        in_end(program_.end);
        if (findings_.memory.pads_numbers && has_loose_number_) throw Veto("pads only some of its totals");
    }

private:
    void in_end(Node& node) {
        if (node.kind == Kind::ForIn && join_of(node.text)) return table(node);
        if (node.kind == Kind::Print) {
            const Layout layout = layout_of(node, settings_);
            for (const Printed& part : layout.parts) take(part, node, layout, /*is_listed=*/false);
        }
        for (Node& kid : node.kids) in_end(kid);
    }

    std::optional<Join> join_of(const std::string& name) const {
        const auto role = roles_.find(name);
        if (role == roles_.end()) return std::nullopt;
        switch (role->second.role) {
            case Role::Total: return Join::Sum;
            case Role::Minimum: return Join::Min;
            case Role::Maximum: return Join::Max;
            default: return std::nullopt;
        }
    }

    /// `is_listed`: the value is an element of the table whose keys are being listed.
    void take(const Printed& printed, const Node& print, const Layout& layout, bool is_listed) {
        Node& part = *printed.value;
        const Node& value = part.is(Kind::Binary, "+") && part.kids[1].is(Kind::Number, "0") ? part.kids[0] : part;
        const bool is_variable = value.kind == Kind::Name || value.kind == Kind::Element;
        if (counts_lines(value)) {
            findings_.memory.totals = true;
            findings_.memory.joins.push_back(Join::Sum);
            part = {};
        } else if (const auto join = is_variable ? join_of(value.text) : std::nullopt) {
            if (roles_.at(value.text).may_be_unset && !is_listed && (&value != &part || printed.as_number)) {
                throw Veto("prints 0 for " + value.text + " if it has no value");
            }
            findings_.memory.joins.push_back(*join);
            part = Node{Kind::List, "", value.kids};
        } else {
            return;
        }
        const bool follows_value =
            printed.at == 0 && std::ranges::any_of(open_prints_, [&](const Node* other) { return other != &print; });
        if (follows_value || !stands_apart(layout.shape, printed.at)) throw Veto(joins_numbers);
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
        const Layout layout = layout_of(print, settings_);
        const std::vector<Printed>& parts = layout.parts;
        const auto shows_key = [&](const Printed& part) {
            return *part.value == key && !part.as_number &&
                   (part.width == 0 || has_bare_keys(program_, loop.text, settings_.separator));
        };
        if (std::ranges::none_of(parts, shows_key)) return;
        for (const Printed& part : parts) {
            const Node& value = *part.value;
            if (value.kind != Kind::Element || value.kids != std::vector{key}) continue;
            if (join_of(value.text) && !has_keys_of(program_, loop.text, value.text)) {
                throw Veto("prints " + value.text + " only under the keys of " + loop.text);
            }
            take(part, print, layout, /*is_listed=*/value.text == loop.text);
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
    const Settings& settings_;
    Findings& findings_;
    bool whole_lines_ = prints_whole_lines(program_);
    std::vector<const Node*> open_prints_ = open_prints(program_, settings_);
    bool has_loose_number_ = false;  // it has no field, and spaces before it might be taken for one
};

}  // namespace

void extract_reports(Program& program, const Roles& roles, const Settings& settings, Findings& findings) {
    Reports(program, roles, settings, findings).read();

    // With a second print, a rare line could put the number where the probes never saw it.
    size_t prints = 0;
    walk_line_code(program, [&](const Node& node) { prints += node.kind == Kind::Print ? 1 : 0; });
    if (prints != 1 || findings.memory.numbers_lines || makes_newlines(program)) return;
    walk(program.main, [&](Node& node) {
        if (node.kind != Kind::Print) return;
        Node* const number = layout_of(node, settings).leading_number();
        if (number == nullptr || !counts_lines(*number)) return;
        *number = {};
        findings.memory.numbers_lines = true;
    });
}

}  // namespace kq::reading::awk
