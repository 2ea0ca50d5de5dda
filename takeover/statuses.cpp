#include "takeover/statuses.hpp"

#include <csignal>

namespace kq::takeover {
namespace {

/// What a writer can be ahead of the line that its reader is at: the pipe, and the reader's buffer.
constexpr double kPipeSlack = (64 + 8) << 10;

}  // namespace

std::vector<os::Status> statuses_of(const plan::Plan& plan, const std::vector<exec::StageTotals>& totals,
                                    const Delivery& delivery) {
    const std::vector<plan::Stage>& stages = plan.stages;
    std::vector<os::Status> result;
    result.reserve(totals.size());
    for (const exec::StageTotals& stage : totals) result.push_back({.code = stage.status.value_or(0)});
    const auto bytes_out_of = [&](size_t stage) {
        const bool keeps_lines = stages[stage].behaviour.repeats == combine::Repeats::Copied;
        return static_cast<double>(totals[keeps_lines ? stage : stage + 1].input_bytes);
    };
    const auto written = static_cast<double>(delivery.written);
    size_t stage = stages.size() - 1;
    if (plan.segments.back().method == plan::Method::Select) {
        const double unread = static_cast<double>(totals[stage - 1].input_bytes) - written;
        if (stages[stage].behaviour.stops_early && unread > kPipeSlack) result[stage - 1] = {.signal = SIGPIPE};
    }
    if (!delivery.reader_left) return result;
    // The signal travels upstream, to the first stage that has written everything or read everything.
    const auto unsent = static_cast<double>(delivery.unsent);
    const double share = unsent / (unsent + written);
    for (;; --stage) {
        result[stage] = {.signal = SIGPIPE};
        if (stage == 0 || stages[stage].blocks() || stages[stage].behaviour.selects) break;
        if (delivery.computed && bytes_out_of(stage - 1) * share < kPipeSlack) break;
    }
    return result;
}

}  // namespace kq::takeover
