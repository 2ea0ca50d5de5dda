#pragma once

#include "mpi-exec/cluster/slot.hpp"
#include "mpi-exec/job.hpp"

namespace kq::exec {

/// Counts the lines of a piece.
struct CountTask {
    static constexpr const char* kName = "count";
    using Result = uint64_t;

    Piece input;

    Result perform(Slot& slot) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(input);
    }
};

AnyQueue& start_node(Job& job, const plan::Align& node, const Inputs& inputs);

}  // namespace kq::exec
