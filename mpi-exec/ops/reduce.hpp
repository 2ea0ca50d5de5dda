#pragma once

#include <vector>

#include "mpi-exec/cluster/slot.hpp"
#include "mpi-exec/job.hpp"

namespace kq::exec {

/// Joins the outputs of neighbours by the stage's combiner.
struct ReduceTask {
    static constexpr const char* kName = "reduce";
    /// The stage's output for a run of pieces.
    struct Result {
        Piece bytes;
        uint64_t input_lines = 0;

        template <class Archive>
        void serialize(Archive& archive) {
            archive(bytes, input_lines);
        }
    };

    uint32_t stage = 0;
    std::vector<Result> parts;

    Result perform(Slot& slot) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(stage, parts);
    }
};

AnyQueue& start_node(Job& job, const plan::Reduce& node, const Inputs& inputs);

}  // namespace kq::exec
