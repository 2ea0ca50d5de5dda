#pragma once

#include "mpi-exec/cluster/slot.hpp"
#include "mpi-exec/ops/whole/pipeline.hpp"

namespace kq::exec {

/// Runs a pipeline whole. It belongs to no graph.
struct WholeTask {
    static constexpr const char* kName = "ahead";

    struct Result {
        WholeRun run;
        Piece output;

        template <class Archive>
        void serialize(Archive& archive) {
            archive(run, output);
        }
    };

    WholePipeline pipeline;
    std::vector<std::string> module_folders;
    uint64_t expected_output = 0;
    uint64_t most_output = 0;
    /// It only shows whether another run's result depends on the clock or on the kind of its stdin or stdout, so it has
    /// other ones, and keeps no output.
    bool is_check = false;

    Result perform(Slot& slot) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(pipeline, module_folders, expected_output, most_output, is_check);
    }
};

}  // namespace kq::exec
