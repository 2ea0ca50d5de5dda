#pragma once

#include <optional>
#include <vector>

#include "plan/costs.hpp"

/// What a finished job shows about the worth of splitting, for the next run.
namespace kq::plan {

/// What one stage did in a job, over all of its pieces.
struct StageWork {
    uint64_t pieces = 0;
    uint64_t input_bytes = 0;
    uint64_t output_bytes = 0;
    double seconds = 0;  ///< of all slots together
};

struct JobWork {
    std::vector<StageWork> stages;
    double seconds = 0;    ///< from its start to its end
    uint64_t written = 0;  ///< bytes of output
    bool reader_left = false;
};

/// What the stage would cost bash, if its part in the job shows that.
std::optional<Cost> cost_shown(const Stage& stage, const StageWork& work, const Input& input);

/// Whether bash would have been as quick.
bool gained_nothing(const Plan& plan, const JobWork& job, const Options& options);

}  // namespace kq::plan
