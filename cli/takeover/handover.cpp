#include "cli/takeover/handover.hpp"

#include <unistd.h>

#include <algorithm>
#include <future>

#include "cli/takeover/hindsight.hpp"
#include "cli/takeover/intake.hpp"
#include "cli/takeover/takeover.hpp"
#include "os/clock.hpp"
#include "os/log.hpp"
#include "plan/costs.hpp"
#include "plan/survey.hpp"
#include "split/sample.hpp"

namespace kq::cli {
namespace {

constexpr double kGlanceSeconds = 0.02;
constexpr double kAtOnceSeconds = 0.003;  // beyond starting
constexpr uint64_t kSampleBytes = 64 << 10;
constexpr uint64_t kSpreadShare = 64;  // one part in this many of the input
constexpr uint64_t kLargestSpread = 2 << 20;
constexpr size_t kMarkBytes = 4 << 10;
constexpr double kShrinks = 0.1;
constexpr double kHardlyAnything = 0.002;

/// Runs `work` on a thread of its own. Its failure is kq-mpi's.
template <class Work>
std::jthread in_background(Services& services, Work work) {
    return std::jthread([&services, work]() mutable {
        try {
            work();
        } catch (const std::exception& error) {
            services.fail(error.what());
        }
    });
}

/// Releases the leading stages that need no probe to be turned down, and returns the others.
Members skip_small(const Services& services, Members members) {
    const double deadline = os::now() + kGlanceSeconds;
    for (; !members.empty(); members = members.subspan(1)) {
        Member& first = members.front();
        const Reason objection = first.stand_in.objection();
        if (!objection && !has_little_input(first.stand_in, services.options.min_input, deadline)) break;
        first.release(!objection ? NoGain::SmallInput : objection);
    }
    return members;
}

void inspect(Services& services, Member& member) {
    shell::StandIn& stand_in = member.stand_in;
    member.inspection.refusal = stand_in.objection();
    if (!member.inspection.refusal) {
        member.inspection = services.synthesizer.inspect(stand_in.command(), stdin_of(stand_in));
        if (member.inspection.refusal || !member.inspection.operands.empty()) stand_in.not_a_filter();
    }
    member.record.trust_would_help = member.inspection.trust_would_help;
    if (member.inspection.refusal) return member.release(member.inspection.refusal);
    member.snapshot.emplace(services.cluster, stand_in.command()).add(member.inspection.files_read);
}

/// Reasons to leave a sound plan alone, because the stages as they are would be over sooner.
Reason shortcut(const Services& services, Members members, const plan::Plan& plan, const plan::Input& input) {
    const plan::Stage& first = plan.stages.front();
    const Member& reader = members.front();
    const double patience = kAtOnceSeconds + 3 * first.start_seconds;
    if (!input.is_stream && services.options.min_input > 0 && !first.measured && first.blocks() &&
        first.growth < kShrinks &&
        plan::ends_within(patience, reader.stand_in.command(),
                          reader.inspection.operands.empty() ? reader.stand_in.input() : -1)) {
        services.synthesizer.note_cost(first.filter, {patience / static_cast<double>(input.bytes), first.start_seconds,
                                                      first.growth, input.bytes, true});
        return NoGain::EndsAtOnce;
    }
    const size_t count = plan.stages.size();
    const bool is_cut_short = count < members.size() && members[count].inspection.stops_early && !plan.blocks();
    // Reading ahead would also let the stream's writer go further than it does under bash.
    if (is_cut_short && input.is_stream && !input.complete &&
        static_cast<double>(plan.bytes_into(count, input.bytes)) > kHardlyAnything * static_cast<double>(input.bytes)) {
        return NoGain::ReaderStopsEarly;
    }
    return {};
}

plan::Plan choose_plan(Services& services, Members members, Intake& intake) {
    const std::string sample = intake.source->sample(split::opening, kSampleBytes);
    std::vector<synth::Inspection> inspections;
    intake.mark = std::to_string(intake.source->size()) + sample.substr(0, kMarkBytes);
    for (const Member& member : members) {
        inspections.push_back(member.inspection);
        if (services.options.min_input > 0 && services.synthesizer.had_setback(member.inspection.filter, intake.mark)) {
            inspections.back().refusal = NoGain::RedoneBefore;
        }
    }
    if (const size_t count = had_no_gain(services, members, intake)) {
        return {.serial = std::vector<Reason>(count, NoGain::NoGainBefore)};
    }
    if (const size_t quick =
            plan::known_to_be_quick(services.synthesizer, inspections, intake.facts, services.planning)) {
        return {.serial = std::vector<Reason>(quick, NoGain::LittleWork)};
    }
    if (isatty(members.back().stand_in.output()) != 0 &&
        !services.synthesizer.ignores_terminal(inspections.back().filter, sample)) {
        inspections.back().refusal = NoLaw::TerminalDiffers;
    }
    const auto spread = [&] {
        const uint64_t size = std::clamp(intake.facts.bytes / kSpreadShare, kSampleBytes, kLargestSpread);
        return intake.source->sample(split::spread_sample, size);
    };
    std::vector<plan::Stage> stages =
        plan::survey(services.synthesizer, inspections, sample, intake.facts, services.planning, spread);
    for (size_t i = 1; i < stages.size(); ++i) {
        // A sort that outlives its reader prints an error, which only the real run can do.
        if (members[i - 1].stand_in.ignores_sigpipe()) stages[i].selects = false;
    }
    plan::Plan plan = plan::make_plan(std::move(stages), intake.facts, services.planning);
    if (const size_t count = std::ranges::count(plan.serial, Reason(NoGain::OutrunsRelay))) {
        note_no_gain(services, members.first(count), intake);
    }
    const Reason reason = plan.stages.empty() ? Reason() : shortcut(services, members, plan, intake.facts);
    if (!reason) return plan;
    return {.serial = std::vector(plan.blocks() ? 1 : plan.stages.size(), reason)};
}

/// `foreseen` is set by the job before these stages, by the time that their input comes.
void serve(Services& services, Members members, const std::atomic<uint64_t>& foreseen = 0) {
    for (const Member* const first = members.data(); !members.empty();) {
        Intake intake = open_input(services, members);
        if (members.data() == first) intake.facts.foreseen = foreseen;
        const double started = services.cluster.rank().clock();
        plan::Plan plan =
            intake.source ? choose_plan(services, members, intake) : plan::Plan{.serial = {intake.refusal}};
        if (intake.source) {
            services.journal.add(exec::Event{fmt::format("plan line {}", members[0].stand_in.line()), 0, kPlannerSlot,
                                             started, services.cluster.rank().clock() - started});
        }
        const Members parallel = members.first(plan.stages.size());
        members = members.subspan(parallel.size());
        for (const Reason& reason : plan.serial) {
            members.front().release(reason);
            members = members.subspan(1);
        }
        if (parallel.empty()) continue;
        std::atomic<uint64_t> output_bytes = 0;
        const bool adjoins = plan.serial.empty();
        const std::jthread readers = in_background(
            services, [&] { adjoins ? serve(services, members, output_bytes) : serve(services, members); });
        return take_over(services, parallel, plan, intake, output_bytes);
    }
}

void serve_all(Services& services, Members members) {
    std::vector<std::jthread> threads;
    for (Member& member : members) threads.push_back(in_background(services, [&] { inspect(services, member); }));
    threads.clear();
    const auto is_refused = [](const Member& member) { return member.inspection.refusal; };
    const auto starts_anew = [&](const Member& member) {
        return is_refused(member) || !member.inspection.operands.empty();
    };
    for (auto first = members.begin(); (first = std::find_if_not(first, members.end(), is_refused)) != members.end();) {
        const Members run(first, std::find_if(first + 1, members.end(), starts_anew));
        threads.push_back(in_background(services, [&services, run] { serve(services, run); }));
        first += std::ssize(run);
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
    std::vector<Member> members;
    Surroundings around = surroundings_of(pipeline, services.options.min_input);
    for (shell::StandIn& stand_in : pipeline) {
        StageRecord stage{stand_in.command().argv};
        around.has_reader = &stand_in != &pipeline.back();
        members.push_back({std::move(stand_in), std::move(stage), around});
    }
    try {
        serve_all(services, skip_small(services, members));
    } catch (const std::exception& error) {
        services.fail(error.what());
    }
    record.seconds = os::now() - started;
    for (Member& member : members) {
        const StageRecord& stage = record.stages.emplace_back(std::move(member.record));
        log::debug("line {}: {}: {}", record.line, stage.argv[0], stage.parallel ? stage.combiner : stage.reason);
    }
    services.journal.add(std::move(record));
}

}  // namespace kq::cli
