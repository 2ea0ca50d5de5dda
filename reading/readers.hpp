#pragma once

#include <string>
#include <vector>

#include "os/command.hpp"
#include "reading/arguments.hpp"
#include "reading/findings.hpp"

/// One reader for each kind of program. Each fills fresh Findings, and may throw Veto.
namespace kq::reading {

struct Invocation {
    os::Command command;
    const std::vector<std::vector<std::string>>& children;
    const std::string& shfmt;
    int depth = 0;         ///< the wrappers around it
    bool by_file = false;  ///< the question is whether its files can be run apart, and not its lines

    /// The command that this one starts with `words`.
    Invocation inner(std::vector<std::string> words) const {
        return {command.sibling(std::move(words)), children, shfmt, depth + 1, by_file};
    }
};

/// Chooses the reader, and turns its Veto into a reason.
Findings read_invocation(const Invocation& invocation);

/// Chooses the reader for an invocation `by_file`.
void read_on_files(const std::string& name, const Invocation& invocation, bool is_script, Findings& findings);

/// Keeps what the readers proposed, and none of what they concluded.
Findings as_if_compiled(const os::Command& command, Findings doubted);

void read_awk(const Invocation& invocation, Findings& findings);
void read_sed(const Invocation& invocation, Findings& findings);
void read_perl(const Invocation& invocation, Findings& findings);
void read_python(const Invocation& invocation, Findings& findings);
void read_shell(const Invocation& invocation, Findings& findings);
void read_env(const Invocation& invocation, Findings& findings);
void read_xargs(const Invocation& invocation, Findings& findings);

/// A program that only starts the command in its operands, as `nice` does.
struct Prefix {
    OptionSyntax syntax;
    size_t own_operands = 0;
};
void read_prefix(const Prefix& prefix, const Invocation& invocation, Findings& findings);

/// A program of which nothing is known: each argument may be a literal, a pattern or a count.
void read_unknown(const os::Command& command, Findings& findings);

/// Proposes the strings that are compiled into a small program: one of them may be the line that flips its state.
void propose_constants(const os::Command& command, Findings& findings);

}  // namespace kq::reading
