#pragma once

#include "mpi-exec/cluster/slot.hpp"
#include "mpi-exec/job.hpp"

namespace kq::exec {

/// Rewrites an output, given how the outputs before it ended.
struct ShiftTask {
    static constexpr const char* kName = "shift";
    using Result = Piece;

    uint32_t stage = 0;
    combine::Carry carry;
    Piece output;

    Result perform(Slot& slot) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(stage, carry, output);
    }
};

AnyQueue& start_node(Job& job, const plan::Shift& node, const Inputs& inputs);

}  // namespace kq::exec
