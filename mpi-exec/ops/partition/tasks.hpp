#pragma once

#include <string>
#include <vector>

#include "mpi-exec/cluster/slot.hpp"

namespace kq::exec {

/// Picks the lines of a sorted run that start at or after some offsets.
struct SampleTask {
    static constexpr const char* kName = "sample";
    struct Result {
        std::string lines;
        std::vector<uint64_t> starts;  ///< of each in the run

        template <class Archive>
        void serialize(Archive& archive) {
            archive(lines, starts);
        }
    };

    Piece run;
    std::vector<uint64_t> offsets;

    Result perform(Slot& slot) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(run, offsets);
    }
};

/// Finds where sorted splitters fall in a sorted run.
struct LocateTask {
    static constexpr const char* kName = "locate";
    using Result = std::vector<uint64_t>;  ///< offsets: for the lines of `before`, and then for those of `after`

    uint32_t stage = 0;
    Piece run;
    std::string before;  ///< lines that go before the run's lines that tie with them
    std::string after;

    Result perform(Slot& slot) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(stage, run, before, after);
    }
};

}  // namespace kq::exec
