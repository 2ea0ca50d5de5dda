#include "cli/takeover/hindsight.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace kq::cli {
namespace {

constexpr uint64_t kFairMeasure = 512 << 10;
constexpr double kBriefSeconds = 2;  // a writer may have been slow only this once, so a long job is tried again

std::string mark_for(const Services& services, const Member& member, const Intake& intake) {
    return fmt::format("{} {} {}", services.planning.slots, member.around.mark, intake.mark);
}

/// A stage that runs more than once, or on folded lines, doesn't show what it would take bash.
bool shows_its_cost(const plan::Stage& stage) {
    return stage.law && stage.flow() != combine::Flow::Merge && stage.repeats == combine::Repeats::Matter;
}

synth::Cost cost_shown(const plan::Stage& stage, const exec::StageTotals& totals, const plan::Input& input) {
    const auto bytes = static_cast<double>(totals.input_bytes);
    const double work =
        std::max(totals.seconds - static_cast<double>(totals.pieces) * stage.start_seconds, totals.seconds / 4);
    return {work / bytes, stage.start_seconds, static_cast<double>(totals.output_bytes) / bytes,
            input.complete ? input.bytes : 0};
}

/// The rest of the output was made ahead of a reader that left, and bash would not have made it.
double share_written(const Member& last, const JobEnd& end) {
    const uint64_t made = last.record.totals.output_bytes;
    return end.written < made ? static_cast<double>(end.written) / static_cast<double>(made) : 1;
}

}  // namespace

void learn_from(Services& services, Members members, const Intake& intake, const exec::Job& job, const JobEnd& end) {
    const std::vector<plan::Stage>& stages = job.plan().stages;
    double work = 0;
    for (size_t i = 0; i < stages.size(); ++i) {
        const exec::StageTotals& totals = members[i].record.totals;
        work += totals.seconds;
        if (stages[i].copies || !shows_its_cost(stages[i]) || totals.input_bytes < kFairMeasure) continue;
        services.synthesizer.note_cost(stages[i].filter, cost_shown(stages[i], totals, intake.facts));
    }
    // A stream's length will be the same again only if the pipeline itself decides it.
    const Surroundings& around = members.back().around;
    if (!(end.reader_left ? around.has_reader : around.starts_from_files)) return;
    const bool can_judge = end.seconds < kBriefSeconds && std::ranges::all_of(stages, shows_its_cost);
    const bool waited_for_writer = work < end.seconds / 2;
    const bool worked_in_vain =
        end.reader_left && !job.plan().blocks() && work * share_written(members.back(), end) < end.seconds;
    if ((can_judge && (waited_for_writer || worked_in_vain)) ||
        plan::has_little_work(stages, members[0].record.totals.input_bytes, job.options())) {
        note_no_gain(services, members, intake);
    }
}

void note_no_gain(Services& services, Members members, const Intake& intake) {
    if (!intake.facts.is_stream || services.options.min_input == 0) return;
    for (const Member& member : members) {
        services.synthesizer.note_setback(member.inspection.filter, mark_for(services, member, intake));
    }
}

size_t had_no_gain(Services& services, Members members, const Intake& intake) {
    if (!intake.facts.is_stream || services.options.min_input == 0) return 0;
    const auto is_noted = [&](const Member& member) {
        return services.synthesizer.had_setback(member.inspection.filter, mark_for(services, member, intake));
    };
    return std::ranges::find_if_not(members, is_noted) - members.begin();
}

}  // namespace kq::cli
