#include "plan/hindsight.hpp"

#include <algorithm>

#include "plan/profit.hpp"

namespace kq::plan {
namespace {

constexpr uint64_t kFairMeasure = 512 << 10;
constexpr double kBriefSeconds = 2;  // a writer may have been slow only this once, so a long job is tried again

/// A stage that runs more than once, or on folded lines, doesn't show what it would take bash.
bool shows_its_cost(const Stage& stage) {
    return stage.law && stage.flow() != combine::Flow::Merge && stage.behaviour.repeats == combine::Repeats::Matter;
}

/// The rest of the output was made ahead of a reader that left, and bash would not have made it.
double share_written(const JobWork& job) {
    const uint64_t made = job.stages.back().output_bytes;
    return job.written < made ? static_cast<double>(job.written) / static_cast<double>(made) : 1;
}

}  // namespace

std::optional<Cost> cost_shown(const Stage& stage, const StageWork& work, const Input& input) {
    if (stage.copies() || stage.division || !shows_its_cost(stage) || work.input_bytes < kFairMeasure)
        return std::nullopt;
    const auto bytes = static_cast<double>(work.input_bytes);
    const double start = stage.measures.start_seconds;
    const double seconds = std::max(work.seconds - static_cast<double>(work.pieces) * start, work.seconds / 4);
    return Cost{seconds / bytes, start, static_cast<double>(work.output_bytes) / bytes,
                input.complete ? input.bytes : 0};
}

bool gained_nothing(const Plan& plan, const JobWork& job, const Options& options) {
    double work = 0;
    for (const StageWork& stage : job.stages) work += stage.seconds;
    const bool can_judge = job.seconds < kBriefSeconds && std::ranges::all_of(plan.stages, shows_its_cost);
    const bool waited_for_writer = work < job.seconds / 2;
    const bool worked_in_vain = job.reader_left && !plan.blocks() && work * share_written(job) < job.seconds;
    return (can_judge && (waited_for_writer || worked_in_vain)) ||
           has_little_work(plan.stages, job.stages[0].input_bytes, options);
}

}  // namespace kq::plan
