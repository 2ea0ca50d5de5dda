#include "ahead/delivery.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <climits>
#include <csignal>
#include <future>

#include "os/clock.hpp"
#include "os/digest.hpp"
#include "os/error.hpp"
#include "os/log.hpp"
#include "os/shared_storage.hpp"

namespace kq::ahead {
namespace {

using Input = exec::WholePipeline::Input;

Reason objection_to(const Chain& chain, const Guess& guess) {
    const exec::WholeRun& run = guess.result.run;
    for (size_t i = 0; i < chain.size(); ++i) {
        if (!run.stages[i].drained && !chain[i].facts().wiring.sole_reader) return Ahead::LeavesInput;
        if (run.stages[i].status.as_shell() == 128 + SIGPIPE && chain[i].ignores_sigpipe())
            return Fault::OutlivesReader;
    }
    if (const os::Sighting* const changed = run.testimony.first_change(guess.is_from_another_host))
        return change_of(*changed);
    // It would see the file grow.
    struct stat output {};
    fstat(chain.back().output(), &output);
    const auto is_output = [&](const os::Sighting& file) {
        return file.state.identity.inode == output.st_ino &&
               hook::FileId::of(file.path.c_str()) == hook::FileId::of(output);
    };
    return S_ISREG(output.st_mode) && std::ranges::any_of(run.testimony.files, is_output) ? Obstacle::ReadsOwnOutput
                                                                                          : Reason();
}

/// Writes to a stand-in's stdout or stderr as its command would, and stops if the stand-in is killed.
class Writer {
public:
    Writer(const shell::StandIn& owner, int fd) : owner_(owner), fd_(fd) {
        fstat(fd, &before_);
        // The description is shared with the script, so it can't be made non-blocking itself.
        if (S_ISFIFO(before_.st_mode)) {
            nonblocking_.reset(
                open(("/proc/self/fd/" + std::to_string(fd)).c_str(), O_WRONLY | O_NONBLOCK | O_CLOEXEC));
        }
    }

    /// Throws os::Error.
    void put(std::string_view bytes) {
        const int fd = nonblocking_ ? nonblocking_.get() : fd_;
        const size_t most = nonblocking_ || is_file() ? bytes.size() : PIPE_BUF;
        while (!bytes.empty()) {
            std::array<pollfd, 2> events{{{fd, POLLOUT, 0}, {owner_.watch(), POLLIN, 0}}};
            if (poll(events.data(), events.size(), -1) < 0) continue;
            if (events[1].revents != 0) throw os::Error("the command was killed", ESRCH);
            const ssize_t count = write(fd, bytes.data(), std::min(bytes.size(), most));
            if (count < 0 && errno != EAGAIN && errno != EINTR) os::throw_errno("can't write " + os::path_behind(fd_));
            written_ += std::max<ssize_t>(count, 0);
            bytes.remove_prefix(std::max<ssize_t>(count, 0));
        }
    }

    void finish() const {
        if (is_file() && written_ > 0) os::check_close(fd_);
    }

    /// Whether the commands can now run as if nothing had been written.
    bool take_back(int error) const {
        if (written_ == 0 || error == EPIPE || error == ESRCH) return true;
        if (!is_file()) return false;
        fdatasync(fd_);  // the kernel repeats a delayed error until a sync has reported it
        const auto end = static_cast<uint64_t>(lseek(fd_, 0, SEEK_CUR));
        return end == before_.st_size + written_ && os::file_size(fd_) <= end && ftruncate(fd_, before_.st_size) == 0 &&
               lseek(fd_, before_.st_size, SEEK_SET) >= 0;
    }

private:
    bool is_file() const { return S_ISREG(before_.st_mode); }

    const shell::StandIn& owner_;
    const int fd_;
    struct stat before_ {};
    os::Fd nonblocking_;
    uint64_t written_ = 0;
};

void consume_input(const shell::StandIn& first, const Guess& guess) {
    const uint64_t count = guess.result.run.input_read;
    if (guess.task.pipeline.input == Input::File) lseek(first.input(), static_cast<off_t>(count), SEEK_SET);
    if (guess.task.pipeline.input != Input::Text || count == 0) return;
    std::string dropped(count, '\0');
    [[maybe_unused]] const ssize_t got = read(first.input(), dropped.data(), count);
}

/// If the output can't be written, the real commands meet the same trouble, and say so in their own words.
Reason hand_out(takeover::Services& services, Chain& chain, const Guess& guess) {
    const exec::WholeRun& run = guess.result.run;
    Writer output(chain.back(), chain.back().output());
    try {
        if (guess.result.output.size() > 0) services.observer.output_begins();
        for (const exec::Span& span : guess.result.output.spans) {
            services.cluster.rank().fetcher().read(span, [&](std::string_view bytes) { output.put(bytes); });
        }
        output.finish();
    } catch (const os::Error& error) {
        if (!output.take_back(error.code())) throw;
        return {Fault::WriteFailed, std::strerror(error.code())};
    }
    for (size_t i = 0; i < chain.size(); ++i) {
        try {
            if (!run.stages[i].messages.empty()) Writer(chain[i], chain[i].errors()).put(run.stages[i].messages);
        } catch (const os::Error& error) {
            log::debug("a command's messages are lost: {}", error.what());
        }
    }
    consume_input(chain.front(), guess);
    return {};
}

/// The stand-ins run their commands after all, and the output passes through us. Throws takeover::DeadEnd.
void verify(Chain& chain, const Guess& guess) {
    os::Pipe pipe = guess.task.pipeline.discards_output ? os::Pipe{} : os::make_pipe();
    std::vector<std::future<os::Status>> statuses;
    for (shell::StandIn& stage : chain) {
        const bool is_last = &stage == &chain.back();
        stage.run_child({}, is_last ? std::move(pipe.write) : os::Fd());
        statuses.push_back(std::async(std::launch::async, [&stage, is_last] {
            const os::Status status = stage.wait();
            if (!is_last) stage.finish(status);
            return status;
        }));
    }
    os::RunningDigest digest;
    bool is_whole = true;
    try {
        Writer output(chain.back(), chain.back().output());
        std::string buffer(64 << 10, '\0');
        for (ssize_t count = 0; pipe.read && (count = read(pipe.read.get(), buffer.data(), buffer.size())) > 0;) {
            digest.add({buffer.data(), static_cast<size_t>(count)});
            output.put({buffer.data(), static_cast<size_t>(count)});
        }
        output.finish();
    } catch (const os::Error& error) {
        pipe.read.reset();
        if (error.code() != EPIPE && error.code() != ESRCH) throw;
        is_whole = false;
    }
    exec::WholeRun real = guess.result.run;
    real.output_digest = digest.value();
    std::string commands;
    for (size_t i = 0; i < chain.size(); ++i) {
        real.stages[i].status = statuses[i].get();
        commands += (i == 0 ? "" : " | ") + os::display(chain[i].command().argv);
    }
    if (is_whole && !is_gone(chain.back()) && !guess.result.run.agrees_with(real)) {
        throw takeover::DeadEnd{takeover::DeadEnd::Kind::GuessDiffers, {guess.site->line()}, commands};
    }
    chain.back().finish(is_whole ? real.stages.back().status : os::Status{.signal = SIGPIPE});
}

bool can_be_verified(const exec::WholePipeline& pipeline) {
    const auto& stages = pipeline.stages;
    return std::ranges::find(stages, exec::WholeStage::Errors::ToLastOutput, &exec::WholeStage::errors) == stages.end();
}

void report(takeover::Services& services, const Chain& chain, const Guess& guess, double seconds) {
    takeover::PipelineRecord record{chain[0].source(), guess.site->line(), seconds};
    for (size_t i = 0; i < chain.size(); ++i) {
        record.stages.push_back({.argv = chain[i].command().argv,
                                 .reason = Ahead::Done,
                                 .totals = {.seconds = guess.result.run.stages[i].cpu_seconds},
                                 .ahead = true});
    }
    services.observer.pipeline_ended(std::move(record));
}

}  // namespace

Reason deliver(takeover::Services& services, Chain& chain, const Guess& guess, double arrival) {
    Reason why;
    try {
        why = objection_to(chain, guess);
        if (!why && services.verifies && !can_be_verified(guess.task.pipeline)) why = Obstacle::OutputNotVerified;
        if (!why && services.verifies) verify(chain, guess);
        if (!why && !services.verifies) why = hand_out(services, chain, guess);
        for (size_t i = 0; i < chain.size(); ++i)
            why ? chain[i].release() : chain[i].finish(guess.result.run.stages[i].status);
        if (!why) report(services, chain, guess, os::now() - arrival);
        return why;
    } catch (const takeover::DeadEnd& dead_end) {
        services.observer.reached(dead_end);
    } catch (const std::exception& error) {
        services.observer.failed(error);
    }
    for (shell::StandIn& stage : chain) stage.finish({.signal = SIGKILL});
    return Obstacle::PipelineKilled;
}

}  // namespace kq::ahead
