#include "plan/costs.hpp"

#include <algorithm>

namespace kq::plan {
namespace {

constexpr double kClearlyDearer = 3;  // start-ups
constexpr double kFoldingGain = 2;    // folding saves nearly all of a sort, where two slots save half
/// A new command's start-ups weigh this much more, since a few runs must repay its probes. Probes on real records alone
/// are a third as many.
constexpr double kProbingShare = 2.5;
constexpr double kRecordProbingShare = 1.5;

Stage stage_costing(synth::Synthesizer& synthesizer, const synth::Inspection& inspection, const synth::Cost& cost) {
    const bool is_new = !inspection.copies && !synthesizer.knows(inspection.filter);
    const double share = inspection.rejects_text ? kRecordProbingShare : kProbingShare;
    return {.copies = inspection.copies,
            .growth = cost.growth,
            .seconds_per_byte = cost.seconds_per_byte,
            .start_seconds = cost.start_seconds * (is_new ? share : 1)};
}

}  // namespace

/// On a sample, most commands work for less time than their start-up varies by. Until a job has measured one, it gets
/// the benefit of that doubt. Afterwards, the sample counts only if it is clearly dearer.
void estimate_cost(synth::Synthesizer& synthesizer, Stage& stage, const Pass& pass) {
    const std::optional<synth::Cost> known = synthesizer.known_cost(stage.filter);
    stage.measured = known && !known->is_bound;
    const double seconds = known && stage.measured
                               ? pass.run.cpu_seconds - kClearlyDearer * known->start_seconds
                               : std::max(pass.run.cpu_seconds - stage.start_seconds, stage.start_seconds / 4);
    stage.seconds_per_byte = std::max(seconds / static_cast<double>(std::max<size_t>(pass.input.size(), 1)),
                                      known ? known->seconds_per_byte : 0);
}

void estimate_cores(synth::Synthesizer& synthesizer, Stage& stage, const Pass& pass, const Options& options) {
    constexpr size_t kFewSlots = 8;
    constexpr double kLongSeconds = 2;
    if (options.min_input == 0 || options.slots > kFewSlots || !stage.law || stage.law->program_read || stage.blocks())
        return;
    std::optional<double> cores = synthesizer.known_cores(stage.filter);
    if (!cores && stage.seconds_per_byte * pass.bytes > kLongSeconds) {
        cores = cores_used(stage, pass);
        synthesizer.note_cores(stage.filter, *cores);
    }
    stage.cores = cores.value_or(1);
}

bool worth_probing(synth::Synthesizer& synthesizer, const std::vector<synth::Inspection>& inspections,
                   const std::vector<Pass>& passes, const Input& input, const Options& options) {
    if (!is_modest(input, options)) return true;
    std::vector<synth::Cost> costs;
    std::vector<Stage> stages;
    for (const Pass& pass : passes) {
        const double growth = inspections[stages.size()].copies
                                  ? 1
                                  : static_cast<double>(pass.run.output.size()) /
                                        static_cast<double>(std::max<size_t>(pass.input.size(), 1));
        costs.push_back({0, pass.run.cpu_seconds, growth, input.likely_bytes(), true});
        stages.push_back(stage_costing(synthesizer, inspections[stages.size()], costs.back()));
    }
    const auto has_run = [&](size_t i) { return passes[i].run.cpu_seconds > 0; };
    for (size_t i = 0; i < stages.size(); ++i) {
        const std::optional<double> measure = has_run(i) ? time_longer_pass(inspections[i].filter, passes[i]) : 0;
        if (!measure) return true;
        stages[i].seconds_per_byte = costs[i].seconds_per_byte =
            *measure * (gathers_repeats(passes[i]) ? kFoldingGain : 1);
        if (!has_little_work(stages, input.likely_bytes(), options)) return true;
    }
    for (size_t i = 0; i < stages.size(); ++i) {
        if (has_run(i)) synthesizer.note_cost(inspections[i].filter, costs[i]);
    }
    return false;
}

size_t known_to_be_quick(synth::Synthesizer& synthesizer, const std::vector<synth::Inspection>& inspections,
                         const Input& input, const Options& options) {
    if (!is_modest(input, options)) return 0;
    std::vector<Stage> stages;
    auto bytes = static_cast<double>(input.likely_bytes());
    for (const synth::Inspection& inspection : inspections) {
        if (inspection.refusal || inspection.stops_early) break;
        auto cost = inspection.copies ? synth::Cost{} : synthesizer.known_cost(inspection.filter);
        if (!cost && bytes >= static_cast<double>(options.min_input)) return 0;
        if (!cost) break;
        // A filter that dropped most of another input may keep all of this one.
        if (cost->seen_on != input.likely_bytes()) cost->growth = std::max(cost->growth, 1.0);
        stages.push_back(stage_costing(synthesizer, inspection, *cost));
        bytes *= cost->growth;
    }
    if (std::ranges::all_of(stages, &Stage::copies)) return 0;
    return has_little_work(stages, input.likely_bytes(), options) ? stages.size() : 0;
}

}  // namespace kq::plan
