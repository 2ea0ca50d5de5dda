#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "combine/combiner.hpp"
#include "combine/guard.hpp"
#include "combine/plain_locale.hpp"
#include "split/records.hpp"

namespace kq::combine {

/// Lines that a command is fed before a piece, such as a CSV header. They are the piece's *context*.
/// For a piece that starts after n lines, the context is the stream's lines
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

/// How sorted outputs are merged: by `program -m` with the combiner's flags.
struct Merging {
    std::string program;  ///< the `sort` behind the command
    /// Flags that give the combiner's order, but keep tied lines, in the order of the files.
    std::vector<std::string> rank_flags;
    bool drops_ties = false;  ///< so tied lines must meet in one merge
    bool can_rank = false;    ///< `rank_flags` were shown to work; they are also empty for a plain `sort`

    template <class Archive>
    void serialize(Archive& archive) {
        archive(program, rank_flags, drops_ties, can_rank);
    }
};

/// How a command's result follows from runs on pieces of its input.
struct Law {
    Combiner combiner;
    Priming priming;
    split::Records records;     ///< pieces start only where a record does
    uint32_t record_lines = 1;  ///< pieces, and both parts of a context, hold a multiple of this many lines
    /// A status other than 0 that a piece may end with. The whole has it only if every piece does (grep's 1).
    int nothing_status = 0;
    bool unordered = false;       ///< the combined lines are right, but not their order
    bool any_feed = false;        ///< stdin may be a regular file as well as a pipe
    bool dies_of_sigpipe = true;  ///< ends quietly by SIGPIPE when its reader has gone
    bool program_read = false;    ///< its text was read too, so a sample of its seams is audited, and not all
    bool is_unknown =
        false;  ///< nothing is known of its program, which may drop a large buffer of output when it fails
    Guard guard;
    PlainLocale plain;
    Merging merging;  ///< only for the combiner `merge`

    /// Whether a piece can't be just any run of lines, or needs others in front of it.
    bool needs_neighbours() const { return priming.primed || record_lines > 1 || !records.is_any_line(); }

    template <class Archive>
    void serialize(Archive& archive) {
        archive(combiner, priming, records, record_lines, nothing_status, unordered, any_feed, dies_of_sigpipe,
                program_read, is_unknown, guard, plain, merging);
    }
};

/// What repeats of a line do to a command's output.
enum class Repeats : uint8_t {
    Matter,
    Ignored,   ///< f(x) = f(the first occurrences in x)
    Copied,    ///< f(x) is f(the first occurrences) with each line as often as in x, unless distinct lines tie
    Squeezed,  ///< a run of equal lines counts as one line
    Counted,   ///< a run of n equal lines gives the line behind n, where one gives it behind 1, padded alike
};

/// The law as users see it. It starts with its outermost operator: "merge -rn", "primed 1 0 concat".
std::string print(const Law& law);

}  // namespace kq::combine
