// What an awk program knows about its current file is the same in a run on that file alone. So where the files are run
// apart, FNR and FILENAME are no state: they are given with the line, as NF is.

#include <algorithm>

#include "reading/awk/analysis.hpp"

namespace kq::reading::awk {
namespace {

bool leaves_file(const Node& node) {
    return node.is(Kind::Jump, "nextfile");
}

template <class Test>
bool has_node(const Program& program, Test test) {
    bool found = false;
    const auto look = [&](const Node& node) { found = found || test(node); };
    walk(program.begin, look);
    walk_line_code(program, look);
    walk(program.end, look);
    return found;
}

/// A first rule `FNR == 1 { ... }` runs before any other line of a file is seen, so what it sets owes nothing to
/// earlier files. The same is then true as of a program that runs the action for every line.
void run_opening_rule_always(Program& program) {
    if (program.main.kids.empty() || program.main.kids[0].kind != Kind::If) return;
    Node& rule = program.main.kids[0];
    const Node first_line{Kind::Binary, "==", {{Kind::Name, "FNR"}, {Kind::Number, "1"}}};
    if (rule.kids[0] != first_line || rule.kids[1].kind != Kind::Block) return;
    Node action = rule.kids[1];
    if (!action.kids.empty() && action.kids.back().is(Kind::Jump, "next")) action.kids.pop_back();
    bool may_leave = false;
    walk(action,
         [&](const Node& node) { may_leave = may_leave || node.kind == Kind::Jump || node.kind == Kind::Call; });
    if (!may_leave) rule = std::move(action);
}

}  // namespace

void forbid_file_state(const Program& program) {
    const auto names_file = [](const Node& node) { return names(node, "FILENAME"); };
    if (has_node(program, names_file)) throw Veto("uses FILENAME, which depends on more than its lines");
    if (has_node(program, leaves_file)) throw Veto("uses nextfile, which depends on more than its lines");
}

void take_out_file_state(Program& program, Findings& findings) {
    const auto is_given = [](const Node& node) {
        return node.is(Kind::Name, "FNR") || node.is(Kind::Name, "FILENAME");
    };
    const auto sets_given = [&](const Node& node) { return std::ranges::any_of(targets(node), is_given); };
    if (has_node(program, sets_given)) throw Veto("sets FILENAME or FNR");
    const auto counts = [](const Node& node) { return names(node, "FNR") || leaves_file(node); };
    findings.files.may_cut_lines = !has_node(program, counts);
    findings.files.ignores_names = findings.files.starts_afresh = true;

    run_opening_rule_always(program);
    const auto replace = [&](Node& node) {
        if (is_given(node)) node.text = "NF";
        if (leaves_file(node)) node.text = "next";
    };
    walk(program.main, replace);
    for (auto& entry : program.functions) walk(entry.second.body, replace);
}

}  // namespace kq::reading::awk
