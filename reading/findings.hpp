#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>

#include "reading/files.hpp"
#include "reading/reading.hpp"
#include "reading/regex.hpp"

namespace kq::reading {

/// The most first lines, and the longest period, that probes are asked to pass.
constexpr uint64_t reachable_lines = 1000;

/// Ends a reading. Its message becomes the veto, in words that follow the command's name.
struct Veto : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// How far a tool that can't be read may look for a line's output. Only probes can tell, but in a wrapper's pipeline
/// the other stages can hide it from them.
enum class Sight : uint8_t { OneLine, WholeInput, Neighbours };

/// A Reading while it is built. Proposals are kept once each, and only up to a bound.
class Findings : public Reading {
public:
    /// The program is unknown, and so is any command that it starts.
    bool hides_children = false;
    bool is_shell_script = false;
    Sight sight = Sight::OneLine;
    bool by_file = false;  ///< as in the Invocation
    bool counts_within_files = false;
    FileFacts files;

    /// Keeps the first reason. Unlike throwing Veto, it lets the reader go on proposing.
    void forbid(const std::string& reason);
    /// The same for a reason that `# kq: trust` doesn't lift. It goes before one that is only a doubt.
    void rule_out(const std::string& reason);

    /// The same for what a tool starts afresh in each file, and so doesn't stop its files from being run apart.
    void rule_out_cuts(const std::string& reason);
    void add_language(std::string_view name);

    void add_literal(std::string_view text);
    void add_line(std::string_view text);
    void add_pattern(std::string_view pattern, Dialect dialect);
    void add_number(uint64_t number);
    void add_threshold(uint64_t number);
    void add_delimiter(char delimiter);
    /// Takes the proposals and the veto of `other`, but not its memory, guards or languages.
    void add_proposals(const Reading& other);
    /// `first` reads this program's own input.
    void take_guards(const Reading& first);
    /// `inner` may read what this program has made. Forbids if it needs a guard that `guarded` lacks.
    void forbid_unguarded(const Reading& inner, const Reading& guarded = {});

    /// The program treats lines up to this one specially.
    void need_head(uint64_t last_line);
    void need_period(uint64_t length);
};

bool is_stateless(const Memory& memory);

/// Counts one level of a parser's recursion, and vetoes a text that nests past what the stack should hold.
class Nesting {
public:
    explicit Nesting(int& depth);
    Nesting(const Nesting&) = delete;
    Nesting& operator=(const Nesting&) = delete;
    ~Nesting() { --depth_; }

private:
    int& depth_;
};

}  // namespace kq::reading
