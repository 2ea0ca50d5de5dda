#include "reading/reading.hpp"

#include <algorithm>

#include "reading/arguments.hpp"
#include "reading/known_commands.hpp"
#include "reading/readers.hpp"
#include "reading/text.hpp"

namespace kq::reading {
namespace {

constexpr int deepest_wrapper = 8;
constexpr size_t most_children = 32;
constexpr size_t longest_shebang = 256;

/// The words that the kernel, or bash, runs for a script. Empty for a compiled program.
std::vector<std::string> interpreter_words(const os::Command& command) {
    const std::string start = file_start(command, command.program, longest_shebang).value_or("");
    if (start.empty() || contains(start, '\0')) return {};
    std::vector<std::string> words = {"sh"};
    if (Cursor line(start); line.eat("#!")) {
        line.skip(" \t");
        words = {std::string(line.take_until(" \t\n"))};
        line.skip(" \t");
        const std::string_view argument = line.take_until("\n");
        if (!argument.empty()) words.emplace_back(argument.substr(0, argument.find_last_not_of(" \t") + 1));
    }
    words.push_back(command.program);
    words.insert(words.end(), command.argv.begin() + 1, command.argv.end());
    return words;
}

/// A version manager's stand-in for an interpreter, which only picks the real one.
bool is_shim(const os::Command& command) {
    return !command.argv.empty() && command.program.ends_with("/shims/" + base_name(command.argv[0]));
}

void dispatch(const Invocation& invocation, Findings& findings) {
    const os::Command& command = invocation.command;
    if (command.argv.empty()) throw Veto("runs no command");
    if (invocation.depth > deepest_wrapper) throw Veto("is wrapped too many times to be read");
    const std::string name = base_name(command.argv[0]);
    if (invocation.by_file) {
        return read_on_files(name, invocation, !interpreter_words(command).empty() && !is_shim(command), findings);
    }
    // Many of these are shell scripts, but that isn't why they are serial.
    if (invocation.depth == 0 && is_compressor(name)) {
        return findings.rule_out("reads or writes a compressed stream, which can't be cut at lines");
    }
    const ProgramReader reader = program_reader_for(name);
    std::vector<std::string> words = interpreter_words(command);
    if (!words.empty() && !(reader != nullptr && is_shim(command))) {
        findings = read_invocation(invocation.inner(std::move(words)));
    } else if (reader != nullptr) {
        reader(invocation, findings);
    } else if (const std::optional<Prefix> prefix = prefix_named(name)) {
        read_prefix(*prefix, invocation, findings);
    } else {
        read_tool(name, command, findings);
    }
}

/// A program that we can't read may hand its input to one that we can, at a place that we don't know.
void read_children(const Invocation& parent, Findings& findings) {
    for (size_t i = 0; i < std::min(parent.children.size(), most_children); ++i) {
        const std::vector<std::string>& words = parent.children[i];
        if (words.size() < 2) continue;
        Invocation child = parent.inner({words.begin() + 1, words.end()});
        child.command.program = words[0];
        const Findings found = read_invocation(child);
        findings.add_proposals(found);
        findings.forbid_unguarded(found, findings);
        if (!is_stateless(found.memory)) findings.forbid("runs " + words[1] + ", which keeps state between lines");
    }
}

}  // namespace

Findings as_if_compiled(const os::Command& command, Findings doubted) {
    Findings findings;
    doubted.veto.clear();
    findings.add_proposals(doubted);
    findings.take_guards(doubted);
    read_unknown(command, findings);
    return findings;
}

Findings read_invocation(const Invocation& invocation) {
    Findings findings;
    try {
        dispatch(invocation, findings);
    } catch (const Veto& veto) {
        findings.forbid(veto.what());
    }
    // A wrapper may look at the locale's variables, or set them.
    if (invocation.depth > 0 || is_shim(invocation.command)) findings.locale_use = LocaleUse::Any;
    return findings;
}

namespace {

std::string& chosen_shfmt() {
    static std::string path;
    return path;
}

}  // namespace

void use_shfmt(std::string path) {
    chosen_shfmt() = std::move(path);
}

Reading read_command(const os::Command& command, const std::vector<std::vector<std::string>>& children) {
    const Invocation invocation{command, children, chosen_shfmt()};
    Findings findings = read_invocation(invocation);
    if (findings.hides_children) read_children(invocation, findings);
    const bool is_lifted = command.trusted && !findings.veto.empty() && findings.veto_is_doubt;
    return is_lifted ? as_if_compiled(command, std::move(findings)) : findings;
}

}  // namespace kq::reading
