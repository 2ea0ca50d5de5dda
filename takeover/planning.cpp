#include "takeover/planning.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

#include "plan/costs.hpp"
#include "plan/profit.hpp"
#include "split/sample.hpp"
#include "takeover/survey.hpp"

namespace kq::takeover {
namespace {

constexpr size_t kSignatureBytes = 4 << 10;

/// A stream's size can't be seen beforehand, so whether it paid is remembered: for this pipeline, and this many slots.
std::string stream_signature(const Services& services, const HeldStage& stage, const OpenedInput& input) {
    return std::to_string(services.planning.slots) + ' ' + stage.around.signature + ' ' + input.signature;
}

void note_no_gain(Services& services, HeldStages stages, const OpenedInput& input) {
    if (!input.facts.is_stream || services.planning.splits_anything()) return;
    for (const HeldStage& stage : stages) {
        services.history.note_setback(stage.inspection.filter, stream_signature(services, stage, input));
    }
}

/// How many of the leading stages gained nothing on this stream before.
size_t had_no_gain(Services& services, HeldStages stages, const OpenedInput& input) {
    if (!input.facts.is_stream || services.planning.splits_anything()) return 0;
    const auto is_noted = [&](const HeldStage& stage) {
        return services.history.had_setback(stage.inspection.filter, stream_signature(services, stage, input));
    };
    return std::ranges::find_if_not(stages, is_noted) - stages.begin();
}

plan::Plan all_serial(size_t count, const Reason& reason) {
    return {.serial = std::vector(count, reason)};
}

/// With those refused that had to be redone on this input before.
std::vector<synth::Inspection> inspections_of(Services& services, HeldStages stages, const OpenedInput& input) {
    std::vector<synth::Inspection> inspections;
    for (const HeldStage& stage : stages) {
        inspections.push_back(stage.inspection);
        if (!services.planning.splits_anything() &&
            services.history.had_setback(stage.inspection.filter, input.signature)) {
            inspections.back().refusal = NoGain::RedoneBefore;
        }
    }
    // How much of its input a `tee` copies then depends on when its reader leaves.
    const auto early = std::ranges::find_if(inspections.rbegin(), inspections.rend(), &synth::Inspection::stops_early);
    for (auto before = early; before != inspections.rend(); ++before) {
        if (before->outputs.also_prints) before->refusal = NoGain::ReaderStopsEarly;
    }
    return inspections;
}

/// Adds what only bash's processes show.
std::vector<plan::Stage> as_started(const std::vector<SurveyedStage>& surveyed, HeldStages stages) {
    std::vector<plan::Stage> all(surveyed.begin(), surveyed.end());
    for (size_t i = 0; i < all.size(); ++i) {
        struct stat output {};
        all[i].behaviour.writes_to_pipe = fstat(stages[i].stand_in.output(), &output) == 0 && S_ISFIFO(output.st_mode);
        // A sort that outlives its reader prints an error, which only the real run can do.
        if (i > 0 && stages[i - 1].stand_in.ignores_sigpipe()) all[i].behaviour.selects = false;
    }
    return all;
}

/// Why a sound plan is left alone, because the stages as they are would be over sooner.
Reason shortcut(Services& services, HeldStages stages, const plan::Plan& plan, const plan::Input& input) {
    const HeldStage& first = stages.front();
    const std::optional<double> seconds = plan::seconds_to_try_whole(plan, input, services.planning);
    const int file = first.inspection.operands.empty() ? first.stand_in.input() : -1;
    if (seconds && ends_within(*seconds, first.stand_in.command(), file)) {
        const plan::Measures& measures = plan.stages.front().measures;
        services.history.note_cost(
            first.inspection.filter,
            {*seconds / static_cast<double>(input.bytes), measures.start_seconds, measures.growth, input.bytes, true});
        return NoGain::EndsAtOnce;
    }
    const size_t count = plan.stages.size();
    const bool reader_stops_early = count < stages.size() && stages[count].inspection.stops_early;
    return reader_stops_early && plan::is_soon_cut_short(plan, input) ? NoGain::ReaderStopsEarly : Reason();
}

void refuse_for_terminal(Services& services, HeldStages stages, synth::Inspection& last, const std::string& sample) {
    const bool prints = last.outputs.names.empty() || last.outputs.also_prints;
    if (prints && isatty(stages.back().stand_in.output()) != 0 &&
        (last.compresses || !services.synthesizer.ignores_terminal(last.filter, sample))) {
        last.refusal = NoLaw::TerminalDiffers;
    }
}

/// The stages behind a divided one are surveyed on a sample of its output.
std::vector<SurveyedStage> survey_divided(Services& services, HeldStages stages, const OpenedInput& input) {
    std::vector<SurveyedStage> surveyed = input.front;
    const HeldStages behind = stages.subspan(surveyed.size());
    const double bytes = static_cast<double>(input.facts.bytes) * surveyed.back().measures.growth;
    if (behind.empty() || input.front_sample.empty() || plan::is_negligible(bytes, input.facts, services.planning)) {
        return surveyed;
    }
    std::vector<synth::Inspection> inspections = inspections_of(services, behind, input);
    refuse_for_terminal(services, behind, inspections.back(), input.front_sample);
    const plan::Input text{static_cast<uint64_t>(bytes), input.facts.complete};
    Survey survey(services.synthesizer, services.history, inspections, text, services.planning);
    std::ranges::move(survey.run(input.front_sample), std::back_inserter(surveyed));
    return surveyed;
}

plan::Plan plan_surveyed(Services& services, HeldStages stages, const OpenedInput& input,
                         const std::vector<SurveyedStage>& surveyed) {
    plan::Plan plan = plan::make_plan(as_started(surveyed, stages), input.facts, services.planning);
    if (const size_t count = std::ranges::count(plan.serial, Reason(NoGain::OutrunsRelay))) {
        note_no_gain(services, stages.first(count), input);
    }
    if (plan.stages.empty()) return plan;
    if (const Reason reason = shortcut(services, stages, plan, input.facts)) {
        return all_serial(plan.blocks() ? 1 : plan.stages.size(), reason);
    }
    for (size_t i = 0; i < plan.stages.size(); ++i) {
        stages[i].evidence = surveyed[i].evidence;
        stages[i].snapshot->add(surveyed[i].files_read);
    }
    return plan;
}

}  // namespace

plan::Plan choose_plan(Services& services, HeldStages stages, OpenedInput& input) {
    if (!input.source) return all_serial(1, input.refusal);
    if (!input.front.empty()) return plan_surveyed(services, stages, input, survey_divided(services, stages, input));

    const std::string sample = input.source->sample(split::opening, kSampleBytes);
    input.signature = std::to_string(input.source->size()) + sample.substr(0, kSignatureBytes);
    if (const size_t count = had_no_gain(services, stages, input)) return all_serial(count, NoGain::NoGainBefore);

    std::vector<synth::Inspection> inspections = inspections_of(services, stages, input);
    Survey survey(services.synthesizer, services.history, inspections, input.facts, services.planning);
    if (const size_t count = survey.known_to_be_quick()) return all_serial(count, NoGain::LittleWork);
    refuse_for_terminal(services, stages, inspections.back(), sample);
    const auto spread = [&] {
        return input.source->sample(split::spread_sample, plan::spread_sample_bytes(input.facts));
    };
    return plan_surveyed(services, stages, input, survey.run(sample, spread));
}

void learn_from(Services& services, HeldStages stages, const OpenedInput& input, const plan::Plan& plan,
                const plan::JobWork& work) {
    for (size_t i = 0; i < plan.stages.size(); ++i) {
        const std::optional<plan::Cost> cost = plan::cost_shown(plan.stages[i], work.stages[i], input.facts);
        if (cost) services.history.note_cost(plan.stages[i].filter, *cost);
    }
    // A stream's length will be the same again only if the pipeline itself decides it.
    const Surroundings& around = stages.back().around;
    const bool will_recur = work.reader_left ? around.has_reader : around.starts_from_files;
    if (will_recur && plan::gained_nothing(plan, work, services.planning)) note_no_gain(services, stages, input);
}

}  // namespace kq::takeover
