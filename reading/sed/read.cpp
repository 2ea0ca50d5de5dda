#include <algorithm>

#include "reading/arguments.hpp"
#include "reading/ascii.hpp"
#include "reading/readers.hpp"
#include "reading/sed/cycles.hpp"
#include "reading/sed/script.hpp"
#include "reading/text.hpp"

namespace kq::reading {
namespace {

using sed::Address;
using sed::Instruction;
using AddressKind = Address::Kind;
using Script = std::vector<Instruction>;

bool reuses_regex(const Script& script) {
    return std::ranges::any_of(script, [](const Instruction& one) {
        return (one.name == 's' && one.text.empty()) ||
               (one.first.kind == AddressKind::Regex && one.first.regex.empty());
    });
}

void propose(const Script& script, Dialect dialect, Findings& findings) {
    for (const Instruction& instruction : script) {
        for (const Address* address : {&instruction.first, &instruction.last}) {
            if (!address->regex.empty()) findings.add_pattern(address->regex, dialect);
        }
        if (instruction.name == 'y') findings.add_literal(unescape(instruction.text));
        if (instruction.name != 's' || instruction.text.empty()) continue;
        findings.add_pattern(instruction.text, dialect);
        if (instruction.text.size() == 1 && !is_word(instruction.text[0]) && !contains("^$.", instruction.text[0])) {
            findings.add_delimiter(instruction.text[0]);
        }
    }
}

void read_addresses(const Instruction& instruction, bool always_reached, Findings& findings) {
    const Address& first = instruction.first;
    const Address& last = instruction.last;
    if (last.kind == AddressKind::None) {
        if (first.kind == AddressKind::Line) findings.need_head(first.number);
        if (first.kind == AddressKind::Last) findings.memory.acts_at_ends = true;
        if (first.kind != AddressKind::Step) return;
        findings.need_period(first.step);
        if (first.number > first.step) findings.need_head(first.number - first.step);
    } else if (first.kind == AddressKind::Line && last.kind == AddressKind::Last) {
        findings.need_head(std::max<uint64_t>(first.number, 1) - 1);
        if (instruction.name == 'c') findings.memory.acts_at_ends = true;
    } else if (first.kind == AddressKind::Line && last.kind == AddressKind::Line) {
        findings.need_head(std::max(first.number, last.number));
    } else if (first.kind == AddressKind::Line && always_reached &&
               (last.kind == AddressKind::Plus || last.kind == AddressKind::Multiple)) {
        findings.need_head(first.number + last.number);
    } else {
        findings.forbid("keeps a range open between lines");
    }
}

/// A range closes at its last line, so a loop that comes back to it on that line finds it closed.
void check_loops(const Script& script, Findings& findings) {
    size_t loop_start = script.size();  // the earliest that a branch from here on goes to
    for (size_t at = script.size(); at-- > 0;) {
        if (contains("btT", script[at].name)) loop_start = std::min(loop_start, script[at].target);
        if (loop_start <= at && script[at].last.kind != AddressKind::None) findings.forbid("has a range inside a loop");
    }
}

void read_instructions(const Script& script, Findings& findings) {
    bool always_reached = true;
    for (const Instruction& instruction : script) {
        read_addresses(instruction, always_reached, findings);
        const char name = instruction.name;
        if (contains("rRwWe", name) || instruction.flags.find_first_of("we") != std::string::npos) {
            findings.forbid("reads or writes other files, or runs commands");
        }
        if (name == 'F' && !findings.by_file) findings.forbid("prints the name of its input");
        if (name == 'D') findings.forbid("carries part of a line into the next cycle");
        if (contains("qQ", name) && instruction.text != "0") findings.forbid("exits with a status of its own");
        if (contains("{btTdcnN", name)) always_reached = false;
    }
}

/// A combiner would take any other line that starts with a digit for a line number, so `=` must be all that prints.
void read_line_numbers(const Script& script, bool is_quiet, Findings& findings) {
    if (!has(script, "=")) return;
    const auto prints = [](const Instruction& one) { return contains(one.flags, 'p'); };
    if (!is_quiet || has(script, "pPlaic") || std::ranges::any_of(script, prints)) {
        findings.forbid("prints line numbers among other lines");
    } else if (script.size() == 1 && script[0].first.kind == AddressKind::Last && !script[0].negated) {
        findings.memory.totals = true;
        findings.memory.joins.push_back(Join::Sum);
    } else {
        findings.memory.numbers_lines = true;
    }
}

}  // namespace

void read_sed(const Invocation& invocation, Findings& findings) {
    findings.add_language("sed");
    Arguments arguments = split_arguments(
        invocation.command.argv, {"efl",
                                  "expression=e file=f line-length=l quiet:n silent:n regexp-extended:E separate:s "
                                  "null-data:z zero-terminated:z unbuffered:u in-place:i posix:_ sandbox:_",
                                  false, "i"});
    std::string text;
    for (const Option& option : arguments.options) {
        if (option.name == "e") text += option.value + "\n";
        if (option.name == "f") text += program_file(invocation.command, option.value) + "\n";
    }
    if (!arguments.has("e f") && !arguments.operands.empty()) {
        text = arguments.operands[0];
        arguments.operands.erase(arguments.operands.begin());
    }
    const Script script = sed::parse(text);
    propose(script, arguments.has("E r") ? Dialect::Extended : Dialect::Basic, findings);
    if (arguments.has("z")) throw Veto("reads records that end in NUL, not lines");
    if (arguments.has("i")) throw Veto("edits files in place");
    arguments.allow_only("e f l n E r s u _");
    read_instructions(script, findings);
    check_loops(script, findings);
    read_line_numbers(script, arguments.has("n"), findings);
    read_locale_use(text, findings);
    if (findings.veto.empty() && (has(script, "nNqQgGx") || reuses_regex(script))) sed::read_cycles(script, findings);
    findings.files = {.starts_afresh = true,
                      .may_cut_lines = is_stateless(findings.memory),
                      .may_join_lines = true,
                      .ignores_names = true};
    // With -s its line numbers and its last line are those of each file. Its hold space may outlast one.
    if (invocation.by_file && arguments.has("s") && !has(script, "nNqQgGx") && !reuses_regex(script)) {
        findings.memory = {};
    }
    if (arguments.has("s") && arguments.operands.size() > 1 && !is_stateless(findings.memory)) {
        findings.forbid("counts the lines of each file apart");
    }
}

}  // namespace kq::reading
