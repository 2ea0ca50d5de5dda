#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "combine/guard.hpp"
#include "os/command.hpp"

/// A conservative reading of a command's arguments and program text. It proposes inputs and forbids laws.
/// It never grants one: probes decide.
namespace kq::reading {

enum class Join : uint8_t { Sum, Min, Max };

/// The state that a program may carry from line to line. Each field only widens what a law must account for.
struct Memory {
    uint64_t head_lines = 0;     ///< it may treat this many first lines specially, or remember them (a header)
    uint32_t before_lines = 0;   ///< it may remember this many lines just before, and nothing older
    uint64_t period = 1;         ///< it may depend on the line number modulo this
    bool numbers_lines = false;  ///< it prints the line number or a running count, and never branches on it
    bool totals = false;         ///< sums or counts, by key or not, that are only printed at the end, unchanged
    bool extremes = false;       ///< a running minimum, maximum or last value, only printed at the end
    bool seen_set = false;       ///< it prints a line only the first time that it meets the line's key
    bool hash_order = false;     ///< it prints in the order of a hash table
    bool acts_at_ends = false;   ///< it may print before the first line, or treat the last line or the end specially
    bool pads_numbers = false;   ///< it prints its totals or extremes in fields of some width
    /// Of those fields, the narrowest whose padding can't be told from the spaces that stand before it.
    uint64_t narrowest_field = UINT64_MAX;
    std::vector<Join> joins;  ///< of each total, minimum and maximum that it prints, in order
};

/// All that a program may take from its locale, beside messages, numbers and dates.
enum class LocaleUse : uint8_t {
    Any,
    Order,     ///< it sorts
    Text,      ///< it classifies and compares characters, and meets only ASCII if its input is ASCII
    Patterns,  ///< the same, but it compares only in the Reading's `ranges`
};

struct Reading {
    /// Not empty: no law is safe, in words that follow the command's name ("keeps a range open between lines").
    std::string veto;
    /// The veto says only that a program's text may hide state, so `# kq: trust` lifts it. Others state what a tool
    /// does.
    bool veto_is_doubt = true;
    /// The languages whose text was read ("awk", "sh, sed"). Empty: a program that we can't read, of which `memory`
    /// says nothing.
    std::string languages;
    bool is_unknown = false;  ///< not even its name says what its arguments mean
    Memory memory;
    combine::SummedFields summed;
    std::vector<std::string> mode_texts;  ///< each may change how it treats all that follows
    bool decodes_newlines = false;        ///< it may take a newline for the rest of a character that is cut short
    bool orders_floats = false;           ///< by a comparison that gives a NaN no fixed place
    LocaleUse locale_use = LocaleUse::Any;
    std::vector<std::string> ranges;  ///< such as "a-z"

    std::vector<std::string> literals;  ///< strings worth putting in lines: constants, and matches of each pattern
    std::vector<std::string> lines;     ///< whole lines that should reach the program's conditions
    std::vector<uint64_t> numbers;      ///< worth using as values
    /// Of a program that we can't read: numbers that may count lines or bytes. They are probed past, or they forbid.
    std::vector<uint64_t> thresholds;
    std::string delimiters;  ///< characters that may separate fields
};

/// Reads `command`, following wrapper scripts and program files. `children` is what probes saw it execute (each a
/// path and then an argv). It runs nothing but `shfmt`. A trusted command whose text is in doubt is taken for a
/// compiled program.
Reading read_command(const os::Command& command, const std::vector<std::vector<std::string>>& children);

/// Names the `shfmt` to use in place of the one beside this program or on PATH. Call it before any reading.
void use_shfmt(std::string path);

}  // namespace kq::reading
