// Commands that start the command in their operands.

#include <algorithm>

#include "reading/arguments.hpp"
#include "reading/known_commands.hpp"
#include "reading/readers.hpp"
#include "reading/text.hpp"

namespace kq::reading {
namespace {

/// The lines of stdin that xargs gives to one run; nothing if it fills a buffer or counts words.
std::optional<uint64_t> lines_in_a_batch(const Arguments& arguments) {
    if (arguments.has("I i")) return 1;
    const auto lines = arguments.value("L l");
    return lines ? whole_number(lines->empty() ? "1" : *lines) : std::nullopt;
}

}  // namespace

void read_prefix(const Prefix& prefix, const Invocation& invocation, Findings& findings) {
    std::vector<std::string> words = split_arguments(invocation.command.argv, prefix.syntax).operands;
    words.erase(words.begin(), words.begin() + std::min(words.size(), prefix.own_operands));
    findings = read_invocation(invocation.inner(words));
}

void read_env(const Invocation& invocation, Findings& findings) {
    const Arguments arguments = split_arguments(
        invocation.command.argv, {"uS", "unset=u split-string=S ignore-environment:i", /*stops_at_operand=*/true});
    arguments.allow_only("u S i");
    std::vector<std::string> words = arguments.operands;
    if (const auto text = arguments.value("S")) {
        if (text->find_first_of("\\'\"$#\t") != std::string::npos) throw Veto("has quoting in -S that is not read");
        std::vector<std::string> first = split_at(*text, ' ');
        std::erase(first, "");
        words.insert(words.begin(), first.begin(), first.end());
    }
    Invocation outer = invocation;
    if (arguments.has("i")) outer.command.environment = {"PATH=/bin:/usr/bin"};
    for (const Option& option : arguments.options) {
        if (option.name != "u") continue;
        std::erase_if(outer.command.environment,
                      [&](const std::string& entry) { return entry.starts_with(option.value + "="); });
    }
    for (; !words.empty() && contains(words[0], '='); words.erase(words.begin())) {
        const size_t equals = words[0].find('=');
        outer.command.set_variable(words[0].substr(0, equals), words[0].substr(equals + 1));
    }
    if (!words.empty() && words[0].starts_with('-')) throw Veto("has options that are not read");
    findings = read_invocation(outer.inner(words));
}

void read_xargs(const Invocation& invocation, Findings& findings) {
    const Arguments arguments = split_arguments(
        invocation.command.argv,
        {"adEILnPs", "delimiter=d max-args=n max-procs=P max-lines:l replace:i no-run-if-empty:r", true, "eil"});
    const auto words = whole_number(arguments.value("n").value_or(""));
    const auto lines = lines_in_a_batch(arguments);
    const uint64_t batch = words.value_or(lines.value_or(0));
    if (batch > 1) findings.add_threshold(batch);
    arguments.allow_only("d I i L l n P r x");
    if (arguments.value("P").value_or("1") != "1") throw Veto("runs commands side by side, in no fixed order");
    if (unescape(arguments.value("d").value_or("\n")) != "\n") throw Veto("reads items that don't end at a newline");
    if (words > 1) throw Veto("fills each batch with words from several lines");

    const std::vector<std::string> inner = arguments.operands.empty() ? std::vector<std::string>{"echo"}  //
                                                                      : arguments.operands;
    const Findings found = read_invocation(invocation.inner(inner));
    findings.add_proposals(found);
    findings.hides_children = found.hides_children;
    // Without a count, a batch ends when a buffer of 128 KiB is full, which no probe sees.
    const bool shows_batches = !is_stateless(found.memory) || found.is_shell_script || shows_its_batches(inner);
    if (batch == 0 && shows_batches) findings.forbid("starts its command anew whenever a buffer of arguments is full");
}

}  // namespace kq::reading
