// Under bash, a pipeline's stages already run side by side, on the cores of one node. Splitting divides their work by
// the number of slots, but adds a start of each command for each piece, and the feeding of every byte through rank 0 if
// the input is a stream. Each test here compares the two.

#include "plan/profit.hpp"

#include <algorithm>
#include <numeric>

#include "plan/division.hpp"

namespace kq::plan {
namespace {

constexpr double kLeastSeconds = 0.01;          // below this, starting pieces costs what they save
constexpr double kStartUpsToRepay = 10;         // of each command: its trial, and a few pieces
constexpr double kRelaySecondsPerByte = 2e-9;   // of keeping a stream and feeding it on
constexpr double kFeedSecondsPerByte = 0.3e-9;  // of guarding a piece and piping it to its command
constexpr double kClearGain = 1.25;
constexpr double kThreadedGain = 1.5;  // a short run, with its start-up, understates a program's use of cores

/// Each stage's CPU time for a byte of the first one's input.
std::vector<double> shares_of_work(const std::vector<Stage>& stages) {
    std::vector<double> shares;
    double growth = 1;
    for (const Stage& stage : stages) {
        shares.push_back(growth * stage.measures.seconds_per_byte);
        growth *= stage.measures.growth;
    }
    return shares;
}

/// Under bash the stages already run side by side, and nobody has to relay the stream.
bool outruns_relay(const std::vector<Stage>& stages, const Options& options) {
    const std::vector<double> shares = shares_of_work(stages);
    const double work = std::reduce(shares.begin(), shares.end());
    const double as_they_are = std::max(std::ranges::max(shares), work / static_cast<double>(options.slots_per_rank));
    const double split =
        std::max(kRelaySecondsPerByte, (work + kRelaySecondsPerByte) / static_cast<double>(options.slots));
    return as_they_are < kClearGain * split;
}

/// Whether stages with threads of their own would leave the slots little to add.
bool fills_the_slots(const std::vector<Stage>& stages, const Options& options) {
    const std::vector<double> shares = shares_of_work(stages);
    const double work = std::reduce(shares.begin(), shares.end());
    double as_they_are = work / static_cast<double>(options.slots_per_rank);
    for (size_t i = 0; i < stages.size(); ++i)
        as_they_are = std::max(as_they_are, shares[i] / stages[i].measures.cores);
    const bool has_threads =
        std::ranges::any_of(stages, [](const Stage& stage) { return stage.measures.cores > kClearGain; });
    return has_threads && as_they_are < kThreadedGain * work / static_cast<double>(options.slots);
}

}  // namespace

bool is_small(uint64_t bytes, const Options& options) {
    return bytes < std::max<uint64_t>(options.min_input, 1);
}

uint64_t bytes_to_await(bool may_widen, const Options& options) {
    constexpr uint64_t kFairSample = 256 << 10;
    return may_widen ? std::max(options.min_input, kFairSample) : kBulk;
}

Reason objection_to_input(const Input& input, const Options& options) {
    if (input.complete) return is_small(input.bytes, options) ? NoGain::SmallInput : Reason();
    return input.bytes < kBulk ? NoGain::SlowInput : Reason();
}

bool reruns_too_much(const Stage& stage, const Options& options) {
    constexpr double kMostGrowth = 0.5;
    return stage.flow() == combine::Flow::Rerun && stage.measures.growth > kMostGrowth && options.optimize > 0 &&
           !options.splits_anything();
}

bool has_little_work(const std::vector<Stage>& stages, uint64_t bytes, const Options& options) {
    const std::vector<double> shares = shares_of_work(stages);
    double start_seconds = 0;
    for (const Stage& stage : stages) start_seconds += stage.measures.start_seconds;
    const double work = std::reduce(shares.begin(), shares.end());
    // One slot gains only by folding or selecting, which is taken to halve the work.
    const double split = (work + kFeedSecondsPerByte) / static_cast<double>(std::max<size_t>(options.slots, 2));
    return (work - split) * static_cast<double>(bytes) < std::max(kLeastSeconds, kStartUpsToRepay * start_seconds);
}

Reason lack_of_profit(const Plan& plan, const Input& input, const Options& options) {
    if (std::ranges::all_of(plan.stages, &Stage::copies)) return NoGain::OnlyCopies;
    if (options.splits_anything()) return {};
    const auto saves_work = [&](const Segment& segment) {
        return segment.method == Method::Divide ? inflates(plan.stages[segment.last], options)
                                                : segment.method != Method::Combine;
    };
    if (options.slots < 2 && std::ranges::none_of(plan.segments, saves_work)) return NoGain::OneSlot;
    if (std::ranges::none_of(plan.segments, saves_work) && fills_the_slots(plan.stages, options)) {
        return NoGain::FillsTheCores;
    }
    const auto is_measured = [](const Stage& stage) { return stage.measures.from_a_job; };
    if (input.is_stream && std::ranges::all_of(plan.stages, is_measured) && outruns_relay(plan.stages, options)) {
        return NoGain::OutrunsRelay;
    }
    if (input.complete && has_little_work(plan.stages, input.bytes, options)) return NoGain::LittleWork;
    return {};
}

std::optional<double> seconds_to_try_whole(const Plan& plan, const Input& input, const Options& options) {
    constexpr double kAtOnceSeconds = 0.003;  // beyond starting
    constexpr double kKeepsLittle = 0.1;
    const Stage& first = plan.stages.front();
    const bool may_seek = !input.is_stream && first.blocks() && first.measures.growth < kKeepsLittle;
    if (!may_seek || options.splits_anything() || first.measures.from_a_job) return std::nullopt;
    return kAtOnceSeconds + 3 * first.measures.start_seconds;
}

bool is_soon_cut_short(const Plan& plan, const Input& input) {
    constexpr double kHardlyAnything = 0.002;
    const auto printed = static_cast<double>(plan.bytes_into(plan.stages.size(), input.bytes));
    // Reading ahead would also let the stream's writer go further than it does under bash.
    const bool may_be_long = (input.is_stream && !input.complete) || plan.segments[0].method == Method::Divide;
    return !plan.blocks() && may_be_long && printed > kHardlyAnything * static_cast<double>(input.bytes);
}

}  // namespace kq::plan
