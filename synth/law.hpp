#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "combine/combiner.hpp"
#include "split/records.hpp"
#include "synth/plain_locale.hpp"
#include "synth/reading/reading.hpp"

namespace kq::synth {

/// What a piece is run behind. For a piece that starts after n lines, the context is the stream's lines
/// [0, min(n, head_lines)) and then [max(head_lines, n - before_lines), n). The first piece has none. With records,
/// the head starts behind their marked header, which it includes, and ends where a record starts.
struct Priming {
    bool primed = false;  ///< true with no lines at all: the command prints a preamble whatever its input
    uint32_t head_lines = 0;
    uint32_t before_lines = 0;
    /// True: the output for the context alone must be a prefix of the piece's output, and is dropped.
    /// False: the context adds nothing to the result (a header before a total), and the output is used whole.
    bool drops_output = true;
    /// The command prints a header of its own with its first record, so the head must reach a record that it prints.
    bool head_must_print = false;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(primed, head_lines, before_lines, drops_output, head_must_print);
    }
};

/// What a piece must be like for the probes' evidence to cover it.
struct Guard {
    bool no_nul = false;         ///< the law wasn't shown to hold for NUL bytes
    bool only_utf8 = false;      ///< nor for invalid UTF-8
    bool needs_newline = false;  ///< nor for a last line without its newline
    bool no_nan = false;         ///< no word may start as a NaN does
    SummedFields summed;
    bool adds = true;       ///< the summed fields hold short integers, or no number
    bool compares = false;  ///< they hold a plain decimal, a word, or a gap: nothing or "-"
    bool no_gaps = false;
    uint64_t largest_total = 0;             ///< that it is known to print exactly; 0: any
    uint64_t narrowest_field = UINT64_MAX;  ///< a number that fills it can't be placed
    std::vector<std::string> mode_texts;    ///< that a piece must not hold

    /// Whether refuses_input() has anything to check.
    bool reads_input() const;
    /// `lines` is any run of whole lines of a piece (the last may lack its newline). Returns what is wrong, if
    /// anything, in words that follow the command's name. Runs over all the data, so it is tuned.
    std::optional<std::string> refuses_input(std::string_view lines) const;
    /// The same for the final result of a Flow::Reduce combiner: a total past what the command prints exactly,
    /// or too long for its field.
    std::optional<std::string> refuses_result(std::string_view output) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(no_nul, only_utf8, needs_newline, no_nan, summed, adds, compares, no_gaps, largest_total,
                narrowest_field, mode_texts);
    }
};

/// How a command's result follows from runs on pieces of its input.
struct Law {
    combine::Combiner combiner;
    Priming priming;
    split::Records records;     ///< pieces start only where a record does
    uint32_t record_lines = 1;  ///< pieces, and both parts of a context, hold a multiple of this many lines
    /// A status other than 0 that a piece may end with. The whole has it only if every piece does (grep's 1).
    int nothing_status = 0;
    bool unordered = false;       ///< the combined lines are right, but not their order
    bool any_feed = false;        ///< stdin may be a regular file as well as a pipe
    bool dies_of_sigpipe = true;  ///< ends quietly by SIGPIPE when its reader has gone
    bool program_read = false;    ///< its text was read too, so a sample of its seams is audited, and not all
    Guard guard;
    PlainLocale plain;
    std::string merge_program;  ///< the `sort` behind a `merge`
    /// Flags for `merge_program -m` that give the combiner's order, but keep tied lines, in the order of the files.
    std::vector<std::string> rank_flags;
    bool merge_drops_ties = false;  ///< so tied lines must meet in one merge
    bool can_rank = false;          ///< `rank_flags` were shown to work; they are also empty for a plain `sort`

    /// Whether a piece can't be just any run of lines, or needs others in front of it.
    bool needs_neighbours() const { return priming.primed || record_lines > 1 || !records.is_any_line(); }

    template <class Archive>
    void serialize(Archive& archive) {
        archive(combiner, priming, records, record_lines, nothing_status, unordered, any_feed, dies_of_sigpipe,
                program_read, guard, plain, merge_program, rank_flags, merge_drops_ties, can_rank);
    }
};

/// The law as users see it. It starts with its outermost operator: "merge -rn", "primed 1 0 concat".
std::string print(const Law& law);

}  // namespace kq::synth
