// The stages run side by side, each on a thread of its own and joined by real pipes, so a reader that leaves early ends
// its writer as it would under bash. What the commands would share with the script is replaced by tripwires: a stdin
// with one byte in it, and a socket in the place of each further descriptor. A run that touches one is refused.

#include "mpi-exec/ops/whole/pipeline.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <future>

#include "os/digest.hpp"
#include "os/error.hpp"
#include "os/sandbox.hpp"

namespace kq::exec {
namespace {

using Input = WholePipeline::Input;
using Errors = WholeStage::Errors;

constexpr uint64_t kMostMessageBytes = 1 << 20;
constexpr int kCancelCheckMilliseconds = 10;

short events_of(int fd) {
    pollfd watched{fd, POLLIN, 0};
    return poll(&watched, 1, 0) > 0 ? watched.revents : short{0};
}

class Tripwire {
public:
    Tripwire() {
        std::array<int, 2> ends{};
        if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0)
            os::throw_errno("can't make a socket pair");
        ours_.reset(ends[0]);
        theirs_.reset(ends[1]);
        os::write_all(ours_.get(), "\n");
    }

    int fd() const { return theirs_.get(); }
    bool is_touched() const { return events_of(ours_.get()) != 0 || events_of(theirs_.get()) == 0; }

private:
    os::Fd ours_;
    os::Fd theirs_;
};

class Running {
public:
    Running(const WholePipeline& pipeline, const WholeManner& manner)
        : pipeline_(pipeline), manner_(manner), messages_(pipeline.stages.size()) {
        run_.stages.resize(pipeline.stages.size());
    }
    Running(const Running&) = delete;
    ~Running() { stop_ = true; }

    WholeRun run(const combine::Sink& sink) {
        if (!open_input()) return {.refusal = Obstacle::StdinIsNoFile};
        const off_t start = manner_.output_file >= 0 ? lseek(manner_.output_file, 0, SEEK_END) : 0;
        os::Pipe output = os::make_pipe();
        fcntl(output.read.get(), F_SETPIPE_SZ, 256 << 10);
        start_stages(std::make_shared<os::Fd>(std::move(output.write)));
        drain(output.read.get(), sink);
        for (uint32_t i = 0; i < ends_.size(); ++i) judge(i, ends_[i].get());
        if (manner_.output_file >= 0 && !run_.refusal) {
            const os::Fd file = os::reopen(manner_.output_file);
            lseek(file.get(), start, SEEK_SET);
            drain(file.get(), sink);
        }
        run_.output_digest = digest_.value();
        return std::move(run_);
    }

private:
    bool open_input() {
        if (pipeline_.input == Input::File) {
            run_.testimony.files = {os::Sighting::take(pipeline_.source, os::Sighting::Use::Read,
                                                       manner_.witnessing && manner_.witnessing->for_another_host)};
            input_ = os::open_regular(pipeline_.source);
        } else if (pipeline_.input == Input::Nothing) {
            input_ = os::duplicate(null_.get());
        } else {
            input_ = os::memory_file(pipeline_.input == Input::Text ? pipeline_.source : "\n");
        }
        return static_cast<bool>(input_);
    }

    /// Whether the first stage gets its input through a pipe.
    bool is_fed() const {
        return pipeline_.input == Input::Text || (pipeline_.shares_input() && manner_.output_file < 0);
    }

    int errors_for(const WholeStage& stage, int own_output, int last_output) {
        if (stage.errors == Errors::Discarded) return null_.get();
        if (stage.errors != Errors::Apart) return stage.errors == Errors::ToOwnOutput ? own_output : last_output;
        os::Fd& file = messages_.at(stage.errors_file);
        if (!file) fcntl((file = os::memory_file()).get(), F_SETFL, O_APPEND);
        return file.get();
    }

    void brief_witness(size_t index, os::Witnessing& witnessing) const {
        if (index < manner_.module_folders.size()) witnessing.module_folder = manner_.module_folders[index];
        witnessing.shares_input = index == 0 && pipeline_.shares_input();
        witnessing.input_is_terminal = index == 0 && pipeline_.input == Input::Terminal;
        witnessing.errors_are_terminal = pipeline_.stages[index].errors_are_terminal;
    }

    /// Each stage holds `output` open until it has ended, whether it writes there or not.
    void start_stages(const std::shared_ptr<os::Fd>& output) {
        int last_output = manner_.output_file >= 0 ? manner_.output_file : output->get();
        if (pipeline_.discards_output) last_output = null_.get();
        os::Fd from;
        for (size_t i = 0; i < pipeline_.stages.size(); ++i) {
            const WholeStage& stage = pipeline_.stages[i];
            os::Pipe onward = i + 1 < pipeline_.stages.size() ? os::make_pipe() : os::Pipe{};
            os::Confinement confinement{.input = from.get(),
                                        .output = onward.write ? onward.write.get() : last_output,
                                        .limits = {manner_.time_limit, manner_.most_output},
                                        .watch_all_reads = false,
                                        .cancel = &stop_,
                                        .runs_beside_script = true,
                                        .witnessing = manner_.witnessing};
            if (i == 0 && !is_fed()) {
                confinement.input = input_.get();
            } else if (i == 0) {
                confinement.feed = {{input_.get(), 0, os::file_size(input_.get())}};
            }
            confinement.errors = errors_for(stage, confinement.output, last_output);
            if (stage.highest_fd > STDERR_FILENO && !tripwire_) tripwire_.emplace();
            for (int fd = STDERR_FILENO; fd < stage.highest_fd; ++fd)
                confinement.extra_files.push_back(tripwire_->fd());
            if (confinement.witnessing) brief_witness(i, *confinement.witnessing);
            ends_.push_back(std::async(std::launch::async, &Running::run_stage, this, i, std::move(confinement),
                                       std::exchange(from, std::move(onward.read)), std::move(onward.write), output));
        }
    }

    /// It takes the descriptors, to close them as soon as the command has ended.
    os::Outcome run_stage(size_t index, const os::Confinement& confinement, os::Fd from, os::Fd onward,
                          std::shared_ptr<os::Fd> output) {
        os::Outcome outcome = os::run_confined(pipeline_.stages[index].command, confinement);
        if (outcome.stop != os::Stop::None) stop_ = true;
        if (from) run_.stages[index].drained = events_of(from.get()) == POLLHUP;
        from.reset();
        onward.reset();
        output.reset();
        return outcome;
    }

    void drain(int fd, const combine::Sink& sink) {
        std::string buffer(128 << 10, '\0');
        for (uint64_t total = 0;;) {
            if (manner_.cancel != nullptr && *manner_.cancel) refuse(0, NoLaw::Cancelled);
            if (tripwire_ && tripwire_->is_touched()) refuse(0, Ahead::UsesDescriptor);
            pollfd output{fd, POLLIN, 0};
            if (poll(&output, 1, kCancelCheckMilliseconds) <= 0) continue;
            const ssize_t count = read(fd, buffer.data(), buffer.size());
            if (count < 0 && errno != EINTR) os::throw_errno("can't read a command's output");
            if (count == 0) break;
            if (count < 0 || run_.refusal) continue;
            const std::string_view bytes(buffer.data(), count);
            digest_.add(bytes);
            sink(bytes);
            if ((total += count) > manner_.most_output) refuse(0, Ahead::NoRoom);
        }
        if (tripwire_ && tripwire_->is_touched()) refuse(0, Ahead::UsesDescriptor);
    }

    void judge(uint32_t index, const os::Outcome& outcome) {
        WholeRun::Stage& stage = run_.stages[index];
        stage.status = outcome.status;
        stage.cpu_seconds = outcome.cpu_seconds;
        run_.cpu_seconds += outcome.cpu_seconds;
        run_.testimony.add(outcome.testimony);
        if (index == 0) {
            run_.input_read =
                is_fed() ? os::file_size(input_.get()) - outcome.input_unread : lseek(input_.get(), 0, SEEK_CUR);
            if (pipeline_.shares_input() && run_.input_read > 0) refuse(0, Ahead::ReadsSharedInput);
        }
        // A cancelled stage only follows another's fault.
        if (outcome.stop == os::Stop::Cancelled) return;
        if (outcome.stop != os::Stop::None) return refuse(index, Reason::of(outcome));
        if (outcome.status.signal != 0 && outcome.status.signal != SIGPIPE) {
            return refuse(index, {Fault::Signal, std::to_string(outcome.status.signal)});
        }
        if (index + 1 < pipeline_.stages.size()) return;
        for (size_t i = 0; i < messages_.size(); ++i) {
            const uint64_t size = messages_[i] ? os::file_size(messages_[i].get()) : 0;
            if (size > kMostMessageBytes) return refuse(0, Ahead::NoRoom);
            if (size > 0) run_.stages[i].messages = os::read_extent({messages_[i].get(), 0, size});
        }
    }

    void refuse(uint32_t culprit, Reason why) {
        stop_ = true;
        if (run_.refusal) return;
        run_.refusal = std::move(why);
        run_.culprit = culprit;
    }

    const WholePipeline& pipeline_;
    const WholeManner& manner_;
    const os::Fd null_{open("/dev/null", O_RDWR | O_CLOEXEC)};
    os::Fd input_;
    std::vector<os::Fd> messages_;
    std::optional<Tripwire> tripwire_;
    os::RunningDigest digest_;
    WholeRun run_;
    std::atomic<bool> stop_ = false;
    std::vector<std::future<os::Outcome>> ends_;  // last, since its destructor waits for the threads
};

}  // namespace

bool WholeRun::agrees_with(const WholeRun& other) const {
    const auto agree = [](const Stage& one, const Stage& two) {
        const bool races = one.status.as_shell() == 128 + SIGPIPE || two.status.as_shell() == 128 + SIGPIPE;
        return one.messages == two.messages && (races || one.status == two.status);
    };
    return !other.refusal && output_digest == other.output_digest && std::ranges::equal(stages, other.stages, agree);
}

WholeRun run_whole(const WholePipeline& pipeline, const WholeManner& manner, const combine::Sink& sink) {
    return Running(pipeline, manner).run(sink);
}

}  // namespace kq::exec
