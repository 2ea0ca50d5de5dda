// Bash has forked a process for each stage of a pipeline, and each waits just before it would execute its command.
// Every one of them must be either released, to run as it is, or finished with the status that its command would have
// had.
//
// In `zcat a.gz | tr A-Z a-z | sort | head`, zcat is released as soon as it is found to be no filter of text. Its
// output is then the input of a job for `tr | sort`, whose output is in turn the input of `head`, which is released
// too.

#include "takeover/handover.hpp"

#include <unistd.h>

#include <algorithm>
#include <future>

#include "os/clock.hpp"
#include "takeover/input.hpp"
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
        first.release(!objection ? NoGain::SmallInput : objection);
    }
    return stages;
}

void inspect(Services& services, HeldStage& stage) {
    shell::StandIn& stand_in = stage.stand_in;
    stage.inspection.refusal = stand_in.objection();
    if (!stage.inspection.refusal) {
        stage.inspection = services.synthesizer.inspect(stand_in.command(), stdin_of(stand_in));
        if (stage.inspection.refusal || !stage.inspection.operands.empty()) stand_in.not_a_filter();
    }
    stage.record.trust_would_help = stage.inspection.trust_would_help;
    if (stage.inspection.refusal) return stage.release(stage.inspection.refusal);
    stage.snapshot.emplace(services.cluster, stand_in.command()).add(stage.inspection.files_read);
}

/// Plans a job for the leading stages and runs it, while another thread does the same for the stages behind them.
/// `foreseen` is the upstream job's estimate of its output's size, or 0. It is set by the time that their input comes.
void serve(Services& services, HeldStages stages, const std::atomic<uint64_t>& foreseen = 0) {
    for (const HeldStage* const first = stages.data(); !stages.empty();) {
        OpenedInput input = open_input(services, stages);
        if (stages.data() == first) input.facts.foreseen = foreseen;
        const double started = services.cluster.rank().clock();
        plan::Plan plan = input.source ? choose_plan(services, stages, input) : plan::Plan{.serial = {input.refusal}};
        if (const exec::Job::Recorder record = services.observer.recorder(); record && input.source) {
            record({"plan line " + std::to_string(stages[0].stand_in.line()), 0, kPlannerSlot, started,
                    services.cluster.rank().clock() - started});
        }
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
        return take_over(services, parallel, plan, input, output_bytes);
    }
}

/// A stage that is refused, or that reads files of its own, divides the pipeline into groups that are served side by
/// side.
void serve_all(Services& services, HeldStages stages) {
    std::vector<std::jthread> threads;
    for (HeldStage& stage : stages) threads.push_back(in_background(services, [&] { inspect(services, stage); }));
    threads.clear();
    const auto is_refused = [](const HeldStage& stage) { return stage.inspection.refusal; };
    const auto starts_anew = [&](const HeldStage& stage) {
        return is_refused(stage) || !stage.inspection.operands.empty();
    };
    for (auto first = stages.begin(); (first = std::find_if_not(first, stages.end(), is_refused)) != stages.end();) {
        const HeldStages group(first, std::find_if(first + 1, stages.end(), starts_anew));
        threads.push_back(in_background(services, [&services, group] { serve(services, group); }));
        first += std::ssize(group);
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

void hand_over(Services& services, shell::Pipeline pipeline) {
    const double started = os::now();
    PipelineRecord record{pipeline.front().source(), pipeline.front().line()};
    std::vector<HeldStage> stages;
    Surroundings around = surroundings_of(pipeline, services.planning.min_input);
    for (shell::StandIn& stand_in : pipeline) {
        StageRecord fresh{stand_in.command().argv};
        around.has_reader = &stand_in != &pipeline.back();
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
    services.observer.pipeline_ended(std::move(record));
}

}  // namespace kq::takeover
