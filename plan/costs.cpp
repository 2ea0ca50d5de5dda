#include "plan/costs.hpp"

#include <algorithm>

#include "plan/profit.hpp"

namespace kq::plan {
namespace {

/// A new command's start-ups weigh this much more, since a few runs must repay its probes. Probes on real records alone
/// are a third as many.
constexpr double kProbingShare = 2.5;
constexpr double kRecordProbingShare = 1.5;

Stage stage_costing(const Forecast& forecast) {
    const Cost cost = forecast.cost.value_or(Cost{});
    const double share = !forecast.is_new ? 1 : forecast.rejects_text ? kRecordProbingShare : kProbingShare;
    return {.behaviour = {.copies = forecast.copies},
            .measures = {.growth = cost.growth,
                         .seconds_per_byte = cost.seconds_per_byte,
                         .start_seconds = cost.start_seconds * share}};
}

}  // namespace

bool is_modest(const Input& input, const Options& options) {
    constexpr uint64_t kModestBytes = 1 << 30;
    return !options.splits_anything() && (input.complete || input.foreseen != 0) && input.likely_bytes() < kModestBytes;
}

size_t known_to_be_quick(std::vector<Forecast> forecasts, const Input& input, const Options& options) {
    if (!is_modest(input, options)) return 0;
    std::vector<Stage> stages;
    auto bytes = static_cast<double>(input.likely_bytes());
    for (Forecast& forecast : forecasts) {
        std::optional<Cost>& cost = forecast.cost;
        if (forecast.copies) cost.emplace();
        if (!cost && bytes >= static_cast<double>(options.min_input)) return 0;
        if (!cost) break;
        // A filter that dropped most of another input may keep all of this one.
        if (cost->seen_on != input.likely_bytes()) cost->growth = std::max(cost->growth, 1.0);
        stages.push_back(stage_costing(forecast));
        bytes *= cost->growth;
    }
    if (std::ranges::all_of(stages, &Stage::copies)) return 0;
    return has_little_work(stages, input.likely_bytes(), options) ? stages.size() : 0;
}

bool repays_probes(const std::vector<Forecast>& forecasts, const Input& input, const Options& options) {
    std::vector<Stage> stages(forecasts.size());
    std::ranges::transform(forecasts, stages.begin(), stage_costing);
    return !has_little_work(stages, input.likely_bytes(), options);
}

double seconds_at_stake(double seconds_per_byte, bool may_fold) {
    constexpr double kFoldingGain = 2;  // folding saves nearly all of a sort, where two slots save half
    return seconds_per_byte * (may_fold ? kFoldingGain : 1);
}

/// On a sample, most commands work for less time than their start-up varies by. Until a job has measured one, it gets
/// the benefit of that doubt. Afterwards, the sample counts only if it is clearly dearer.
void estimate_time(Measures& measures, double sample_seconds, uint64_t sample_bytes, const std::optional<Cost>& known) {
    constexpr double kClearlyDearer = 3;  // start-ups
    measures.from_a_job = known && !known->is_bound;
    const double seconds = measures.from_a_job
                               ? sample_seconds - kClearlyDearer * known->start_seconds
                               : std::max(sample_seconds - measures.start_seconds, measures.start_seconds / 4);
    measures.seconds_per_byte = std::max(seconds / static_cast<double>(std::max<uint64_t>(sample_bytes, 1)),
                                         known ? known->seconds_per_byte : 0);
}

bool cores_matter(const Stage& stage, const Options& options) {
    constexpr size_t kFewSlots = 8;
    return !options.splits_anything() && options.slots <= kFewSlots && stage.law && !stage.law->program_read &&
           !stage.blocks() && !stage.copies();
}

bool is_long_work(const Measures& measures, double bytes) {
    constexpr double kLongSeconds = 2;
    return measures.seconds_per_byte * bytes > kLongSeconds;
}

uint64_t spread_sample_bytes(const Input& input) {
    return std::clamp<uint64_t>(input.bytes / 64, 64 << 10, 2 << 20);
}

bool has_large_side_files(const Measures& measures, double bytes, const Input& input, const Options& options) {
    constexpr double kLargestShare = 0.25;
    return !options.splits_anything() && input.complete &&
           static_cast<double>(measures.side_bytes) > kLargestShare * bytes;
}

bool is_negligible(double bytes, const Input& input, const Options& options) {
    return input.complete && bytes < static_cast<double>(options.min_input) / 8;
}

bool may_select(const Stage& taker) {
    constexpr double kKeepsFew = 0.1;
    return taker.behaviour.stops_early || (taker.blocks() && taker.measures.growth < kKeepsFew);
}

}  // namespace kq::plan
