#pragma once

#include <optional>
#include <variant>
#include <vector>

#include "plan/pieces.hpp"

/// A job as a graph of operations. Each node takes the outputs of earlier nodes, and has one output: a stream of
/// *pieces*, of the *outputs* that stages gave for pieces, or of *partitions*. mpi-exec/ops/ has the code for each.
///
///     read -> cut -> audit -> run -> partition => merge -> write        is the graph of a plain `sort`
namespace kq::plan {

/// Gives one of the graph's inputs.
struct Read {
    static constexpr const char* kName = "read";
    uint32_t input = 0;
};

/// Batches of files to pieces: runs a stage on groups of small files and on ranges of large ones.
struct Divide {
    static constexpr const char* kName = "divide";
    uint32_t stage = 0;
    uint64_t part_bytes = 0;     ///< as they are stored
    uint64_t divided_above = 0;  ///< a larger file is cut, if the law allows that
    uint64_t most_text = 0;      ///< that one part may give
    size_t parts_ahead = 0;      ///< of the oldest unfinished one; 0 for the usual number
    size_t pieces_ahead = 0;     ///< the same for the segment behind it
    uint64_t edge_bytes = 0;     ///< rank 0 is sent this much of each end of a part's text
    bool counts_lines = false;   ///< and the number of its lines
    bool inflates = false;       ///< the library reads gzip files in the command's place
    bool guesses_ahead = false;  ///< all slots work on the first read of a gzip stream, and not one after another
};

/// Pieces to pieces: cuts them anew, where a record of the stage's input starts.
struct Cut {
    static constexpr const char* kName = "cut";
    uint32_t stage = 0;
    PieceSizes sizes;
    bool keep_homes = false;       ///< rather leave a piece small than join bytes that lie on different ranks
    uint64_t enough = UINT64_MAX;  ///< a piece this large isn't joined to the next
    uint64_t whole_below = 0;      ///< nor is one this small divided
};

/// Pieces to pieces: moves each seam back to a multiple of so many lines.
struct Align {
    static constexpr const char* kName = "align";
    uint32_t record_lines = 1;
};

/// Pieces to pieces: passes each on once the segment's laws have held at its seams, which it may have to move.
struct Audit {
    static constexpr const char* kName = "audit";
    Segment segment;
};

/// Pieces to outputs: runs stages [first, end) on each piece.
struct Run {
    static constexpr const char* kName = "run";
    uint32_t first = 0;
    uint32_t end = 0;
    bool again = false;       ///< the input has been counted for these stages already
    size_t pieces_ahead = 0;  ///< of the oldest unfinished one; 0 for the usual number
};

/// Outputs to pieces, as they are.
struct Concat {
    static constexpr const char* kName = "concat";
};

/// Outputs to pieces, the last first.
struct Reverse {
    static constexpr const char* kName = "reverse";
};

/// Outputs to pieces: joins the two lines at each seam by the stage's combiner.
struct Stitch {
    static constexpr const char* kName = "stitch";
    uint32_t stage = 0;
};

/// Outputs to pieces: rewrites each, given how the one before it ended.
struct Shift {
    static constexpr const char* kName = "shift";
    uint32_t stage = 0;
};

/// Outputs to one piece: joins neighbours by the stage's combiner, up a tree.
struct Reduce {
    static constexpr const char* kName = "reduce";
    uint32_t stage = 0;
};

/// Outputs to one piece: runs stages [first, end) again on neighbours, up a tree.
struct Rerun {
    static constexpr const char* kName = "rerun";
    uint32_t first = 0;
    uint32_t end = 0;
};

/// Sorted outputs to partitions: each is a range of keys, with a slice of every output that reaches into it.
struct Partition {
    static constexpr const char* kName = "partition";
    static constexpr bool kPartitions = true;
    uint32_t stage = 0;
    bool ties_meet = false;       ///< lines that tie must be in one partition
    bool even_if_sorted = false;  ///< a single output is divided too, since its partitions still have to be checked
};

/// Partitions to pieces: merges the slices of each.
struct Merge {
    static constexpr const char* kName = "merge";
    uint32_t stage = 0;
    bool refuse_ties = false;  ///< the input isn't in stream order, which would show if distinct lines tied
};

/// Pieces to pieces: runs a segment whose last stage sees each distinct line only once.
struct Fold {
    static constexpr const char* kName = "fold";
    Segment segment;
    std::optional<Segment> next;  ///< a stage behind it that only counts or drops neighbouring repeats
    uint64_t table_memory = 0;    ///< the most that one table of distinct lines may take
    bool joins_on_rank_0 = true;  ///< else the pieces' tables are joined up a tree
    size_t pieces_ahead = 0;      ///< as for a Run
};

/// Its input is the graph's result.
struct Write {
    static constexpr const char* kName = "write";
    /// A piece this large is written by the rank that holds it, if that sees the same file.
    uint64_t least_remote_bytes = UINT64_MAX;
    /// Output that can't be taken back waits until this much more has been made.
    uint64_t held_bytes = 0;
};

/// Pieces to pieces, as they are: also writes them to the files that the stage names.
struct Copy {
    static constexpr const char* kName = "copy";
    uint32_t stage = 0;
};

using Operation = std::variant<Read, Divide, Cut, Align, Audit, Run, Concat, Reverse, Stitch, Shift, Reduce, Rerun,
                               Partition, Merge, Fold, Copy, Write>;

/// A node's place in its graph.
using NodeId = uint32_t;

struct Node {
    Operation operation;
    std::vector<NodeId> inputs;

    const char* name() const {
        return std::visit([](const auto& which) { return which.kName; }, operation);
    }
    /// Whether its output is divided by key, and not by place in a stream.
    bool is_partitioned() const {
        return std::visit(
            [](const auto& which) {
                return requires {
                    which.kPartitions;
                };
            },
            operation);
    }
};

/// A node comes after its inputs, and is the input of one other. The last is a Write.
struct Graph {
    std::vector<Node> nodes;

    NodeId add(Operation operation, std::vector<NodeId> inputs = {}) {
        nodes.push_back({operation, std::move(inputs)});
        return static_cast<NodeId>(nodes.size() - 1);
    }
};

}  // namespace kq::plan
