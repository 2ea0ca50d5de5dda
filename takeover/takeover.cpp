// A job stands in for some stages of a pipeline, and ends in one of four ways:
//
//   done          The stages' processes exit with the statuses that their commands would have had.
//   reader left   The same, but SIGPIPE travels upstream as far as it would have under bash.
//   killed        The script or a signal has killed one of the processes. The others end as they would around it.
//   refused       A guard or an audit has failed. The real commands run after all, from the start of the input, and
//                 whatever the job has written is either taken back or left out of their output.

#include "takeover/takeover.hpp"

#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "mpi-exec/execute.hpp"
#include "mpi-exec/ops/spread.hpp"
#include "os/clock.hpp"
#include "takeover/output_files.hpp"
#include "takeover/planning.hpp"
#include "takeover/serial_run.hpp"
#include "takeover/statuses.hpp"

namespace kq::takeover {
namespace {

using Kind = exec::Ending::Kind;

/// Stops the job if one of its stand-ins is killed.
class Watchdog {
public:
    Watchdog(exec::Job& job, HeldStages stages) {
        std::vector<pollfd> events{{dismissal_.read.get(), POLLIN, 0}};
        for (const HeldStage& stage : stages) events.push_back({stage.stand_in.watch(), POLLIN, 0});
        thread_ = std::jthread([&job, events]() mutable {
            while (poll(events.data(), events.size(), -1) < 0 && errno == EINTR) continue;
            if (events[0].revents == 0) job.stop(nullptr);
        });
    }
    ~Watchdog() { dismissal_.write.reset(); }

private:
    os::Pipe dismissal_ = os::make_pipe();
    std::jthread thread_;
};

class Takeover {
public:
    Takeover(Services& services, HeldStages stages, const plan::Plan& plan, OpenedInput& input, OutputFiles outputs,
             std::atomic<uint64_t>& foreseen)
        : services_(services),
          stages_(stages),
          input_(input),
          foreseen_(foreseen),
          job_(services.cluster, plan, services.planning, services.observer.recorder(), spread_side_files()),
          outputs_(std::move(outputs)),
          outlet_(outputs_.attach(job_, stages.back(), services.verifies)) {}

    void run() {
        const double started = os::now();
        const exec::Ending ending = execute();
        outlet_.let_go();
        if (ending.kind == Kind::Stopped) return end_killed();
        if (ending.kind == Kind::Refused) return redo(ending.redo, false);
        const bool reader_left = ending.kind == Kind::ReaderLeft;
        const std::vector<exec::StageTotals> totals = exec::final_totals(job_);
        const std::vector<os::Status> statuses =
            statuses_of(job_.plan(), totals, {reader_left, ending.computed, outlet_.written(), outlet_.held()});
        for (size_t i = 0; i < stages_.size(); ++i) {
            // What it says about the broken pipe, and how it then ends, only the command itself knows.
            const bool is_repeatable = input_.stream() == nullptr || input_.stream()->can_replay();
            if (statuses[i].signal == SIGPIPE && !dies_of_sigpipe(i) && is_repeatable) {
                return redo({static_cast<uint32_t>(i), Fault::OutlivesReader}, reader_left);
            }
        }
        record_success(totals,
                       {.seconds = os::now() - started, .written = outlet_.written(), .reader_left = reader_left});
        services_.verifies ? verify(statuses, !reader_left) : finish(statuses, ending);
    }

private:
    exec::SideFilesByHost spread_side_files() {
        std::vector<exec::SideFile> all;
        for (uint32_t i = 0; i < stages_.size(); ++i) {
            std::ranges::move(stages_[i].snapshot->copies(i), std::back_inserter(all));
        }
        return exec::spread_side_files(services_.cluster, all);
    }

    int line() const { return stages_[0].stand_in.line(); }

    bool dies_of_sigpipe(size_t stage) const {
        return job_.law(stage).dies_of_sigpipe && !stages_[stage].stand_in.ignores_sigpipe();
    }

    exec::Ending execute() {
        const Watchdog watchdog(job_, stages_);
        const std::shared_ptr<void> shown = services_.observer.job_started([this] {
            const uint64_t written = outlet_.written();
            const std::vector<exec::StageTotals> totals = exec::final_totals(job_);
            const exec::StageTotals& first = totals[std::max<size_t>(input_.front.size(), 1) - 1];
            return JobProgress{line(),
                               first.input_bytes,
                               input_.facts.complete ? input_.facts.bytes : 0,
                               written,
                               written > 0 && !outlet_.is_file(),
                               first.files,
                               input_.files};
        });
        outlet_.before_first_write([this] {
            services_.observer.output_begins();
            foreseen_ = job_.plan().bytes_from_table(job_.table_bytes());
        });
        return exec::execute(job_, *input_.source, outlet_);
    }

    void record_success(const std::vector<exec::StageTotals>& totals, plan::JobWork work) {
        for (size_t i = 0; i < stages_.size(); ++i) {
            StageRecord& record = stages_[i].record;
            record.parallel = true;
            record.combiner = plan::describe(job_.plan(), i);
            record.evidence = stages_[i].evidence;
            record.totals = totals[i];
            work.stages.push_back({totals[i].pieces, totals[i].input_bytes, totals[i].output_bytes, totals[i].seconds});
        }
        stages_[0].graph = job_.plan().graph;
        learn_from(services_, stages_, input_, job_.plan(), work);
    }

    void finish(const std::vector<os::Status>& statuses, const exec::Ending& ending) {
        input_.source->close();
        for (HeldStage& stage : stages_) stage.snapshot.reset();
        outputs_.commit();
        if (input_.is_stdin_file) {
            const uint64_t read = ending.computed ? input_.facts.bytes : stages_[0].record.totals.input_bytes;
            lseek(stages_[0].stand_in.input(), static_cast<off_t>(read), SEEK_CUR);
        }
        for (size_t i = 0; i < stages_.size(); ++i) stages_[i].stand_in.finish(statuses[i]);
    }

    /// Those before the killed stage lose their reader, and those after it come to the end of their input.
    void end_killed() {
        if (exec::TakenSource* stream = input_.stream()) stream->close();
        bool is_downstream = false;
        for (HeldStage& stage : stages_) {
            stage.record.reason = Obstacle::PipelineKilled;
            is_downstream = is_downstream || is_gone(stage);
            if (is_downstream && outlet_.written() == 0) {
                stage.stand_in.release();
            } else {
                stage.stand_in.finish({.signal = is_downstream ? 0 : SIGPIPE});
            }
        }
    }

    void require_operands(const RedoCause& cause) const {
        const std::optional<std::string> operand = replaced_operand(stages_[0], input_);
        if (operand) throw DeadEnd{DeadEnd::Kind::OperandReplaced, cause, *operand};
    }

    void restore_side_files(const RedoCause& cause) const {
        for (HeldStage& stage : stages_) {
            const std::string lost = stage.restore_side_files();
            if (!lost.empty()) throw DeadEnd{DeadEnd::Kind::SideFileChanged, cause, lost, stage.record.argv[0]};
        }
    }

    void redo(const exec::SerialRedo& need, bool reader_left) {
        const HeldStage& culprit = stages_[need.stage];
        const RedoCause cause{line(), culprit.record.argv[0], need.why};
        if (need.lasting) services_.history.note_setback(job_.plan().stages[need.stage].filter, input_.signature);
        services_.observer.redo_begins(cause);
        if (const exec::TakenSource* stream = input_.stream(); stream != nullptr && !stream->can_replay()) {
            throw DeadEnd{.kind = DeadEnd::Kind::StreamNotKept, .cause = cause, .bytes = stream->taken()};
        }
        require_operands(cause);
        for (HeldStage& stage : stages_) {
            stage.record.reason = need.why;
            // In that case nothing had been run: the stream's start only looked as if more would follow.
            if (!need.why.is(NoGain::SmallInput)) stage.record.redone_for = &stage == &culprit ? "" : cause.command;
        }
        // The output may be a side file too, so it is taken back first.
        outputs_.take_back();
        const bool starts_afresh = reader_left || outlet_.take_back();
        restore_side_files(cause);
        SerialRun serial(stages_, input_.stream());
        if (starts_afresh) return serial.release();
        if (!serial.repeat_output(outlet_) && !is_gone(stages_.back())) {
            throw DeadEnd{.kind = DeadEnd::Kind::Contradicted, .cause = cause, .bytes = outlet_.written()};
        }
        serial.pass_rest_on(dies_of_sigpipe(stages_.size() - 1));
    }

    void verify(const std::vector<os::Status>& statuses, bool is_whole) {
        const RedoCause cause{line()};
        require_operands(cause);
        restore_side_files(cause);
        SerialRun serial(stages_, input_.stream());
        const bool same_bytes = serial.repeat_output(outlet_) && (!is_whole || serial.has_ended());
        const auto agree = [](const os::Status& one, const os::Status& other) {
            return one == other || one.signal == SIGPIPE || other.signal == SIGPIPE;
        };
        const bool same = same_bytes && std::ranges::equal(serial.statuses(), statuses, agree);
        if (same || is_gone(stages_.back())) return serial.pass_rest_on(dies_of_sigpipe(stages_.size() - 1));
        std::string commands;
        for (const HeldStage& stage : stages_)
            commands += (commands.empty() ? "" : " | ") + os::display(stage.record.argv);
        throw DeadEnd{same_bytes ? DeadEnd::Kind::StatusDiffers : DeadEnd::Kind::OutputDiffers, cause, commands};
    }

    Services& services_;
    HeldStages stages_;
    OpenedInput& input_;
    std::atomic<uint64_t>& foreseen_;
    exec::Job job_;
    OutputFiles outputs_;
    exec::Outlet& outlet_;
};

}  // namespace

void take_over(Services& services, HeldStages stages, const plan::Plan& plan, OpenedInput& input,
               std::atomic<uint64_t>& foreseen) {
    try {
        OutputFiles outputs;
        const Reason refusal = outputs.open(services, stages, input);
        if (!refusal) return Takeover(services, stages, plan, input, std::move(outputs), foreseen).run();
        input.source.reset();
        for (HeldStage& stage : stages) stage.release(refusal);
        return;
    } catch (const DeadEnd& dead_end) {
        services.observer.reached(dead_end);
    } catch (const std::exception& error) {
        services.observer.failed(error);
    }
    // At once, since the stages behind these would else wait for ever, or take a part for the whole.
    for (HeldStage& stage : stages) stage.stand_in.finish({.signal = SIGKILL});
}

}  // namespace kq::takeover
