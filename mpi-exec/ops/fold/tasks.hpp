#pragma once

#include <string_view>
#include <vector>

#include "combine/tally.hpp"
#include "mpi-exec/ops/run/task.hpp"

namespace kq::exec {

/// A combine::Tally on some rank: its distinct lines, and behind them their counts.
struct LineTable {
    Piece bytes;
    uint64_t text_bytes = 0;

    Piece text() const { return bytes.slice(0, text_bytes); }
    Piece counts() const { return bytes.slice(text_bytes, bytes.size() - text_bytes); }

    template <class Archive>
    void serialize(Archive& archive) {
        archive(bytes, text_bytes);
    }
};

/// The counts of a table, from their bytes.
std::vector<uint64_t> counts_from(std::string_view bytes);

/// Runs the stages in front of the folded one on a piece, and counts the equal lines of their output.
struct TallyTask {
    static constexpr const char* kName = "tally";
    struct Result {
        LineTable table;  ///< empty if too few of the lines repeat
        Piece lines;      ///< in that case
        bool open_line = false;
        std::vector<StageRun> runs;

        template <class Archive>
        void serialize(Archive& archive) {
            archive(table, lines, open_line, runs);
        }
    };

    RunTask run;

    Result perform(Slot& slot) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(run);
    }
};

/// Joins the tables of neighbouring pieces.
struct JoinTablesTask {
    static constexpr const char* kName = "join tables";
    using Result = LineTable;

    std::vector<LineTable> tables;
    uint64_t most_memory = 0;

    Result perform(Slot& slot) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(tables, most_memory);
    }
};

}  // namespace kq::exec
