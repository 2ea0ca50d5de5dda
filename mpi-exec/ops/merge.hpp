#pragma once

#include <vector>

#include "mpi-exec/cluster/slot.hpp"
#include "mpi-exec/job.hpp"

namespace kq::exec {

/// Sorted pieces, in stream order.
using SortedRuns = std::vector<Piece>;

struct MergeTask {
    static constexpr const char* kName = "merge";
    using Result = Piece;

    uint32_t stage = 0;
    SortedRuns runs;
    bool keep_ties = false;    ///< use the law's rank flags
    bool refuse_ties = false;  ///< refuse if distinct lines tie, since the order of the input then shows

    Result perform(Slot& slot) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(stage, runs, keep_ties, refuse_ties);
    }
};

/// Its input is a queue of SortedRuns.
AnyQueue& start_node(Job& job, const plan::Merge& node, const Inputs& inputs);

/// Runs `sort -m` on a slot, in the order of a stage's law.
LocalBytes merge_runs(Slot& slot, uint32_t stage, const std::vector<LocalBytes>& runs, bool keep_ties);

}  // namespace kq::exec
