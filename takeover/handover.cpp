// Bash has forked a process for each stage of a pipeline, and each waits just before it would execute its command.
// Every one of them must be either released, to run as it is, or finished with the status that its command would have
// had.
//
// In `tar -xOf a.tar | tr A-Z a-z | sort | head`, tar is released as soon as it is found to be no filter of text. Its
// output is then the input of a job for `tr | sort`, whose output is in turn the input of `head`, which is released
// too.

#include "takeover/handover.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <future>

#include "os/clock.hpp"
#include "takeover/division.hpp"
#include "takeover/input.hpp"
#include "takeover/inspection.hpp"
#include "takeover/listed_files.hpp"
#include "takeover/planning.hpp"
#include "takeover/takeover.hpp"

namespace kq::takeover {
namespace {

constexpr double kGlanceSeconds = 0.02;

/// Runs `work` on a thread of its own. Its failure is kq-mpi's.
template <class Work>
std::jthread in_background(Services& services, Work work) {
    return std::jthread([&services, work]() mutable {
        try {
            work();
        } catch (const std::exception& error) {
            services.observer.failed(error);
        }
    });
}

/// Releases the leading stages that need no probe to be turned down, and returns the others.
HeldStages skip_small(const Services& services, HeldStages stages) {
    const double deadline = os::now() + kGlanceSeconds;
    for (; !stages.empty(); stages = stages.subspan(1)) {
        HeldStage& first = stages.front();
        const Reason objection = first.stand_in.objection();
        if (!objection && !has_little_input(first.stand_in, services.planning, deadline)) break;
        const auto list = objection ? std::nullopt : synth::list_syntax_of(first.stand_in.command());
        if (list && stdin_of(first.stand_in) != synth::Stdin::Idle &&
            !lists_little(first.stand_in, *list, services.planning))
            break;
        first.release(!objection ? NoGain::SmallInput : objection);
    }
    return stages;
}

struct Choice {
    OpenedInput input;
    plan::Plan plan;
};

/// `started` is when the planning began, for the timeline.
Choice choose_for(Services& services, HeldStages stages, OpenedInput input, double started) {
    plan::Plan plan = choose_plan(services, stages, input);
    if (const exec::Job::Recorder record = services.observer.recorder(); record && input.source) {
        record({"plan line " + std::to_string(stages[0].stand_in.line()), 0, kPlannerSlot, started,
                services.cluster.rank().clock() - started});
    }
    return {std::move(input), std::move(plan)};
}

/// Whether another way to take the input is worth a try.
bool lacks_a_way(const plan::Plan& plan) {
    return plan.stages.empty() && !std::holds_alternative<NoGain>(plan.serial.front().cause);
}

/// Takes the first stage's input as one stream or divides its files, in the order that inspect() has chosen.
Choice choose(Services& services, HeldStages stages, const std::atomic<uint64_t>* foreseen) {
    HeldStage& first = stages.front();
    const auto as_stream = [&] {
        OpenedInput input = first.is_filter() ? open_input(services, stages) : OpenedInput{first.inspection.refusal};
        if (foreseen != nullptr) input.facts.foreseen = *foreseen;
        return choose_for(services, stages, std::move(input), services.cluster.rank().clock());
    };
    const std::optional<size_t> divisible = divisible_stage(stages);
    if (!divisible) {
        if (!first.is_inspected) inspect_as_filter(services, first);
        return as_stream();
    }
    if (*divisible == 0 && first.is_filter()) {
        if (Choice choice = as_stream(); !lacks_a_way(choice.plan) && !first.inspection.stops_early) return choice;
    }
    const bool may_be_filter = !first.is_inspected && !first.files.naming->may_decode;
    const double started = services.cluster.rank().clock();
    OpenedInput divided = open_divided(services, stages, *divisible);
    if (!divided.source && *divisible == 1) return {{}, {.serial = {NoGain::OnlyCopies, divided.refusal}}};
    Choice choice = choose_for(services, stages, std::move(divided), started);
    if (!may_be_filter || !choice.plan.stages.empty()) return choice;

    // The names in a list may be just lines to it, and a script may take many files as one stream.
    if (has_little_input(first.stand_in, services.planning, 0)) return choice;
    inspect_as_filter(services, first);
    return first.is_filter() ? as_stream() : std::move(choice);
}

/// Plans a job for the leading stages and runs it, while another thread does the same for the stages behind them.
/// `foreseen` is the upstream job's estimate of its output's size, or 0. It is set by the time that their input comes.
void serve(Services& services, HeldStages stages, const std::atomic<uint64_t>& foreseen = 0) {
    for (const HeldStage* const first = stages.data(); !stages.empty();) {
        Choice choice = choose(services, stages, stages.data() == first ? &foreseen : nullptr);
        const plan::Plan& plan = choice.plan;

        const HeldStages parallel = stages.first(plan.stages.size());
        stages = stages.subspan(parallel.size());
        for (const Reason& reason : plan.serial) {
            stages.front().release(reason);
            stages = stages.subspan(1);
        }
        if (parallel.empty()) continue;
        std::atomic<uint64_t> output_bytes = 0;
        const bool adjoins = plan.serial.empty();
        const std::jthread readers =
            in_background(services, [&] { adjoins ? serve(services, stages, output_bytes) : serve(services, stages); });
        return take_over(services, parallel, plan, choice.input, output_bytes);
    }
}

/// Whether a job can't reach from one stage to the next.
bool starts_anew(const HeldStage& before, const HeldStage& stage) {
    if (before.feeds_decoder(stage)) return false;
    const synth::Inspection::Outputs& outputs = before.inspection.outputs;
    if (!outputs.names.empty() && !outputs.also_prints) return true;
    // If an earlier stage had to be redone, its members couldn't be taken back from a pipe.
    struct stat output {};
    if (stage.inspection.compresses) fstat(stage.stand_in.output(), &output);
    return !stage.is_filter() || !stage.inspection.operands.empty() ||
           (stage.inspection.compresses && !S_ISREG(output.st_mode));
}

/// A stage that is refused, or that reads files of its own, divides the pipeline into groups that are served side by
/// side.
void serve_all(Services& services, HeldStages stages) {
    const auto is_refused = [](const HeldStage& stage) { return stage.inspection.refusal && !stage.may_divide(); };
    std::vector<std::jthread> threads;
    for (HeldStage& stage : stages) {
        threads.push_back(in_background(services, [&] {
            inspect(services, stage);
            if (is_refused(stage)) stage.release(stage.inspection.refusal);
        }));
    }
    threads.clear();

    std::vector<HeldStages> groups;
    for (auto first = stages.begin(); (first = std::find_if_not(first, stages.end(), is_refused)) != stages.end();) {
        const auto last = std::adjacent_find(first, stages.end(), starts_anew);
        first += std::ssize(groups.emplace_back(first, last == stages.end() ? last : last + 1));
    }
    for (const HeldStages group : groups) {
        threads.push_back(in_background(services, [&services, group] { serve(services, group); }));
    }
}

Surroundings surroundings_of(const shell::Pipeline& pipeline, uint64_t min_input) {
    const os::Command& first = pipeline.front().command();
    const uint64_t named = bytes_named(first);
    const bool adds_stdin = std::ranges::any_of(
        first.argv, [](const std::string& word) { return word == "-" || word.starts_with("/dev/"); });
    std::string words = std::to_string(named);
    for (const shell::StandIn& stand_in : pipeline) words += '|' + os::display(stand_in.command().argv);
    return {std::to_string(std::hash<std::string>()(words)), named >= min_input && !adds_stdin};
}

}  // namespace

PipelineRecord hand_over(Services& services, shell::Pipeline pipeline) {
    const double started = os::now();
    PipelineRecord record{pipeline.front().source(), pipeline.front().line()};
    std::vector<HeldStage> stages;
    Surroundings around = surroundings_of(pipeline, services.planning.min_input);
    for (shell::StandIn& stand_in : pipeline) {
        StageRecord fresh{stand_in.command().argv};
        around.has_reader = &stand_in != &pipeline.back();
        around.is_fed_by_files = stages.empty() ? stdin_of(stand_in) == synth::Stdin::File
                                                : around.is_fed_by_files || around.starts_from_files;
        stages.push_back({std::move(stand_in), std::move(fresh), around});
    }
    try {
        serve_all(services, skip_small(services, stages));
    } catch (const std::exception& error) {
        services.observer.failed(error);
    }
    record.seconds = os::now() - started;
    for (HeldStage& stage : stages) {
        if (stage.graph) record.graphs.push_back({record.stages.size(), std::move(*stage.graph)});
        record.stages.push_back(std::move(stage.record));
    }
    services.observer.pipeline_ended(record);
    return record;
}

}  // namespace kq::takeover
