#include "cli/takeover/takeover.hpp"

#include <fmt/core.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "cli/size.hpp"
#include "cli/takeover/hindsight.hpp"
#include "cli/takeover/serial_run.hpp"
#include "mpi-exec/execute.hpp"
#include "os/clock.hpp"
#include "os/error.hpp"
#include "os/log.hpp"

namespace kq::cli {
namespace {

using Kind = exec::Ending::Kind;

/// Stops the job if one of its stand-ins is killed.
class Watchdog {
public:
    Watchdog(exec::Job& job, Members members) {
        std::vector<pollfd> events{{dismissal_.read.get(), POLLIN, 0}};
        for (const Member& member : members) events.push_back({member.stand_in.watch(), POLLIN, 0});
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
    Takeover(Services& services, Members members, const plan::Plan& plan, Intake& intake,
             std::atomic<uint64_t>& foreseen)
        : services_(services),
          members_(members),
          intake_(intake),
          foreseen_(foreseen),
          job_(services.cluster, plan, services.planning, recorder(services.journal), side_files(members, plan)),
          outlet_(job_, members.back().stand_in.output(), members.back().stand_in.errors_join_output(),
                  services.options.verify) {}

    void run() {
        const double started = os::now();
        const exec::Ending ending = execute();
        outlet_.let_go();
        if (ending.kind == Kind::Stopped) return end_killed();
        if (ending.kind == Kind::Refused) return redo(ending.refusal, false);
        const std::vector<os::Status> statuses = exec::statuses(job_, ending, outlet_);
        for (size_t i = 0; i < members_.size(); ++i) {
            // What it says about the broken pipe, and how it then ends, only the command itself knows.
            const bool is_repeatable = intake_.stream() == nullptr || intake_.stream()->can_replay();
            if (statuses[i].signal == SIGPIPE && !dies_of_sigpipe(i) && is_repeatable) {
                return redo({static_cast<uint32_t>(i), Fault::OutlivesReader}, ending.kind == Kind::ReaderLeft);
            }
        }
        record_success();
        learn_from(services_, members_, intake_, job_,
                   {ending.kind == Kind::ReaderLeft, outlet_.written(), os::now() - started});
        services_.options.verify ? verify(statuses, ending.kind == Kind::Done) : finish(statuses, ending);
    }

private:
    static exec::Job::Recorder recorder(Journal& journal) {
        if (!journal.traces()) return {};
        return [&journal](exec::Event event) { journal.add(std::move(event)); };
    }

    static std::vector<exec::SideFile> side_files(Members members, const plan::Plan& plan) {
        std::vector<exec::SideFile> all;
        for (uint32_t i = 0; i < members.size(); ++i) {
            members[i].snapshot->add(plan.stages[i].files_read);
            std::ranges::move(members[i].snapshot->copies(i), std::back_inserter(all));
        }
        return all;
    }

    std::string place() const { return fmt::format("line {}", members_[0].stand_in.line()); }

    bool dies_of_sigpipe(size_t stage) const {
        return job_.law(stage).dies_of_sigpipe && !members_[stage].stand_in.ignores_sigpipe();
    }

    exec::Ending execute() {
        const Watchdog watchdog(job_, members_);
        const Progress::Entry shown(services_.progress, [this] {
            const uint64_t written = outlet_.written();
            return JobProgress{members_[0].stand_in.line(), exec::final_totals(job_)[0].input_bytes,
                               intake_.facts.complete ? intake_.facts.bytes : 0, written,
                               written > 0 && !outlet_.is_file()};
        });
        outlet_.before_first_write([this] {
            services_.progress.erase();
            foreseen_ = job_.plan().bytes_from_table(job_.table_bytes());
        });
        return exec::execute(job_, *intake_.source, outlet_);
    }

    void record_success() {
        const std::vector<exec::StageTotals> totals = exec::final_totals(job_);
        for (size_t i = 0; i < members_.size(); ++i) {
            StageRecord& record = members_[i].record;
            record.parallel = true;
            record.combiner = plan::describe(job_.plan(), i);
            record.evidence = job_.plan().stages[i].evidence;
            record.totals = totals[i];
        }
    }

    void finish(const std::vector<os::Status>& statuses, const exec::Ending& ending) {
        intake_.source->close();
        for (Member& member : members_) member.snapshot.reset();
        if (intake_.stream() == nullptr && members_[0].inspection.operands.empty()) {
            const uint64_t read = ending.computed ? intake_.facts.bytes : members_[0].record.totals.input_bytes;
            lseek(members_[0].stand_in.input(), static_cast<off_t>(read), SEEK_CUR);
        }
        for (size_t i = 0; i < members_.size(); ++i) members_[i].stand_in.finish(statuses[i]);
    }

    /// Those before the killed stage lose their reader, and those after it come to the end of their input.
    void end_killed() {
        if (exec::StreamSource* stream = intake_.stream()) stream->close();
        bool is_downstream = false;
        for (Member& member : members_) {
            member.record.reason = words_for(Obstacle::PipelineKilled);
            is_downstream = is_downstream || is_gone(member);
            if (is_downstream && outlet_.written() == 0) {
                member.stand_in.release();
            } else {
                member.stand_in.finish({.signal = is_downstream ? 0 : SIGPIPE});
            }
        }
    }

    void require_operands(const std::string& cause) const {
        const std::optional<std::string> operand = replaced_operand(members_[0], intake_);
        if (!operand) return;
        throw os::Error(
            fmt::format("{}: {}, but {} has been removed or replaced, so a serial run can't read it; "
                        "redirect it with <, or put `# kq: serial` above the line",
                        place(), cause, *operand));
    }

    void restore_side_files(const std::string& cause) const {
        for (Member& member : members_) {
            const std::string lost = member.restore_side_files();
            if (lost.empty()) continue;
            throw os::Error(
                fmt::format("{}: {}, but {} has changed since {} began, so a serial run would read something else; "
                            "put `# kq: serial` above the line",
                            place(), cause, lost, member.record.argv[0]));
        }
    }

    void redo(const exec::Refusal& refusal, bool reader_left) {
        const std::string cause = members_[refusal.stage].record.argv[0] + " " + words_for(refusal.why);
        if (refusal.lasting)
            services_.synthesizer.note_setback(members_[refusal.stage].inspection.filter, intake_.mark);
        log::info("{}: running serially, because {}", place(), cause);
        if (const exec::StreamSource* stream = intake_.stream(); stream != nullptr && !stream->can_replay()) {
            throw os::Error(
                fmt::format("{}: {}, and the {} read so far were too much to keep for a serial run; raise "
                            "--keep-input, or put `# kq: serial` above the line",
                            place(), cause, print_size(stream->taken())));
        }
        require_operands(cause);
        for (Member& member : members_) member.record.reason = "was redone serially, because " + cause;
        members_[refusal.stage].record.reason = "was redone serially, because it " + words_for(refusal.why);
        // Nothing had been run: the stream's start only looked as if more would follow.
        if (refusal.why.is(NoGain::SmallInput)) {
            for (Member& member : members_) member.record.reason = words_for(refusal.why);
        }
        // The output may be a side file too, so it is taken back first.
        const bool starts_afresh = reader_left || outlet_.take_back();
        restore_side_files(cause);
        SerialRun serial(members_, intake_.stream());
        if (starts_afresh) return serial.release();
        if (!serial.repeat_output(outlet_) && !is_gone(members_.back())) {
            throw os::Error(
                fmt::format("{}: {}, and the serial run contradicts the {} that had been written; put "
                            "`# kq: serial` above the line",
                            place(), cause, print_size(outlet_.written())));
        }
        serial.pass_rest_on(dies_of_sigpipe(members_.size() - 1));
    }

    void verify(const std::vector<os::Status>& statuses, bool is_whole) {
        require_operands("--verify was given");
        restore_side_files("--verify was given");
        SerialRun serial(members_, intake_.stream());
        const bool same_bytes = serial.repeat_output(outlet_) && (!is_whole || serial.has_ended());
        const auto agree = [](const os::Status& one, const os::Status& other) {
            return one == other || one.signal == SIGPIPE || other.signal == SIGPIPE;
        };
        const bool same = same_bytes && std::ranges::equal(serial.statuses(), statuses, agree);
        if (same || is_gone(members_.back())) return serial.pass_rest_on(dies_of_sigpipe(members_.size() - 1));
        std::string stages;
        for (const Member& member : members_) stages += (stages.empty() ? "" : " | ") + os::display(member.record.argv);
        throw os::Error(
            fmt::format("{}: --verify: the parallel and the serial run of `{}` differ in their {}; put "
                        "`# kq: serial` above the line",
                        place(), stages, same_bytes ? "exit status" : "output"));
    }

    Services& services_;
    Members members_;
    Intake& intake_;
    std::atomic<uint64_t>& foreseen_;
    exec::Job job_;
    exec::Outlet outlet_;
};

}  // namespace

void take_over(Services& services, Members members, const plan::Plan& plan, Intake& intake,
               std::atomic<uint64_t>& foreseen) {
    try {
        Takeover(services, members, plan, intake, foreseen).run();
    } catch (const std::exception& error) {
        // At once, since the stages behind these would else wait for ever, or take a part for the whole.
        services.fail(error.what());
        for (Member& member : members) member.stand_in.finish({.signal = SIGKILL});
    }
}

}  // namespace kq::cli
