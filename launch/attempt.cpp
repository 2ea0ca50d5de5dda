#include "launch/attempt.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <optional>
#include <vector>

#include "os/error.hpp"
#include "os/signals.hpp"
#include "os/spawn.hpp"

namespace kq::launch {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using Result = LaunchAttempt::Result;

int milliseconds_until(Clock::time_point deadline) {
    return static_cast<int>(
        std::max(0ms, std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now())).count());
}

[[noreturn]] void become(const os::Command& command, int output) {
    setsid();
    os::restore_signals();
    dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
    dup2(output, STDOUT_FILENO);
    dup2(output, STDERR_FILENO);
    execve(command.program.c_str(), os::pointers(command.argv).data(), os::pointers(command.environment).data());
    std::perror(command.program.c_str());
    _exit(127);
}

/// srun or mpirun, and what it prints. It runs as an orphan in a session of its own: Slurm may send a cancelled job's
/// SIGTERM to all descendants of a task, and srun answers that by killing its ranks before any trap has run.
class LauncherProcess {
public:
    explicit LauncherProcess(const os::Command& command) {
        os::Pipe output = os::make_pipe();
        const os::Pipe identity = os::make_pipe();
        const pid_t parent = fork();
        if (parent < 0) os::throw_errno("can't start " + command.program);
        if (parent == 0) {
            const pid_t id = fork();
            if (id == 0) become(command, output.write.get());
            _exit(write(identity.write.get(), &id, sizeof id) == sizeof id && id > 0 ? 0 : 1);
        }
        int status = 0;
        waitpid(parent, &status, 0);
        if (status != 0 || read(identity.read.get(), &id_, sizeof id_) != sizeof id_) {
            throw os::Error("can't start " + command.program + ": no more processes are allowed");
        }
        output_ = std::move(output.read);
    }
    LauncherProcess(const LauncherProcess&) = delete;

    /// It gets SIGTERM first, to end its ranks. With a node down it would wait for that node for minutes.
    ~LauncherProcess() {
        for (const int signal : {SIGTERM, SIGKILL}) {
            if (running()) kill(id_, signal);
            wait_up_to(500ms);
        }
    }

    bool running() const { return static_cast<bool>(output_); }
    int output() const { return output_.get(); }
    const std::string& complaint() const { return complaint_; }
    bool has_lost_a_rank() const { return weight(complaint_) == failed_task; }

    /// Has it kill the ranks that are left.
    void end_ranks() {
        if (running() && !std::exchange(is_ending_, true)) kill(id_, SIGTERM);
    }

    void read_output() {
        std::array<char, 4096> buffer{};
        const ssize_t size = read(output_.get(), buffer.data(), buffer.size());
        if (size <= 0) return output_.reset();
        partial_line_.append(buffer.data(), static_cast<size_t>(size));
        for (size_t end = 0; (end = partial_line_.find('\n')) != std::string::npos; partial_line_.erase(0, end + 1)) {
            take_line(partial_line_.substr(0, end));
        }
    }

    /// From now on, and for what has been held back, the ranks' log is shown.
    void show_log() {
        showing_ = true;
        std::fputs(std::exchange(log_, {}).c_str(), stderr);
    }

    void wait_up_to(std::chrono::milliseconds time) {
        const auto deadline = Clock::now() + time;
        pollfd ready{output(), POLLIN};
        while (running() && poll(&ready, 1, milliseconds_until(deadline)) > 0) read_output();
    }

private:
    static constexpr int failed_task = 3;

    void take_line(const std::string& line) {
        if (line.starts_with("kq-mpi")) {
            log_ += line + '\n';
            if (showing_) show_log();
        } else if (weight(line) > weight(complaint_)) {
            complaint_ = line;
        }
    }

    /// srun's first "error: HOST: task N: CAUSE" names the rank that failed; the ones that it then kills follow.
    static int weight(const std::string& line) {
        if (line.starts_with("srun: error: ")) return line.find(": task") != std::string::npos ? failed_task : 2;
        return line.find_first_not_of("- ") != std::string::npos ? 1 : 0;
    }

    pid_t id_ = -1;
    os::Fd output_;
    std::string partial_line_;
    std::string log_;
    std::string complaint_;
    bool showing_ = false;
    bool is_ending_ = false;
};

class Supervisor {
public:
    Supervisor(const os::Command& launcher, const link::Address& address, const TaskSignals& signals)
        : signals_(signals), listener_(link::listen(address.starter())), launcher_(launcher) {}

    LaunchAttempt run(std::chrono::milliseconds limit) {
        std::optional<Result> result = await_ranks(Clock::now() + limit);
        if (!result) result = await_end();
        return {*result, status_, launcher_.complaint()};
    }

private:
    struct Events {
        bool signal;
        bool link;
    };

    /// Also reads the launcher's output.
    Events wait(int link, int milliseconds) {
        std::array<pollfd, 3> ready{{{signals_.fd(), POLLIN}, {link, POLLIN}, {launcher_.output(), POLLIN}}};
        poll(ready.data(), ready.size(), milliseconds);
        if (ready[2].revents != 0) launcher_.read_output();
        return {ready[0].revents != 0, ready[1].revents != 0};
    }

    /// Nothing, once rank 0 is ready.
    std::optional<Result> await_ranks(Clock::time_point deadline) {
        bool reached = false;
        while (launcher_.running()) {
            if (Clock::now() >= deadline) return Result::TimedOut;
            const Events events = wait(rank0_ ? rank0_.get() : listener_.get(), milliseconds_until(deadline));
            if (const int signal = events.signal ? signals_.next() : SIGURG; signal != SIGURG) {
                status_ = 128 + signal;
                return Result::Ended;
            }
            if (launcher_.has_lost_a_rank()) launcher_.end_ranks();
            if (!events.link) continue;
            if (!rank0_) {
                rank0_ = link::accept(listener_.get());
                reached = true;
            } else if (link::receive(rank0_.get()) == link::ready && !launcher_.has_lost_a_rank()) {
                return std::nullopt;
            } else {
                rank0_.reset();
            }
        }
        return reached ? Result::Crashed : Result::Unreached;
    }

    Result await_end() {
        launcher_.show_log();
        link::send_stdio(rank0_.get());
        Events events{};
        while (!events.link && !launcher_.has_lost_a_rank()) {
            events = wait(rank0_.get(), -1);
            if (const int signal = events.signal ? signals_.next() : SIGURG; signal != SIGURG) {
                link::send(rank0_.get(), signal);
            }
        }
        // Rank 0 answers this by killing the script, and then the other ranks.
        if (!events.link) shutdown(rank0_.get(), SHUT_WR);
        const std::optional<int> status = link::receive(rank0_.get());
        if (!status) {
            // If rank 0 was itself killed, its janitor needs a moment for the script.
            launcher_.wait_up_to(1s);
            launcher_.end_ranks();
        }
        // A launcher that is stopped early leaves its step behind, which holds up the next job.
        launcher_.wait_up_to(5s);
        status_ = status.value_or(0);
        return status ? Result::Ended : Result::Lost;
    }

    const TaskSignals& signals_;
    os::Fd listener_;
    LauncherProcess launcher_;
    os::Fd rank0_;  ///< closed before the launcher is stopped, which a rank 0 that is still there takes for the end
    int status_ = 0;
};

}  // namespace

TaskSignals::TaskSignals() {
    sigset_t set;
    sigemptyset(&set);
    for (const int signal : {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM, SIGURG})
        sigaddset(&set, signal);
    sigprocmask(SIG_BLOCK, &set, nullptr);
    fd_.reset(signalfd(-1, &set, SFD_CLOEXEC));
    if (!fd_) os::throw_errno("can't watch for signals");
}

int TaskSignals::next() const {
    signalfd_siginfo info{};
    return read(fd_.get(), &info, sizeof info) == sizeof info ? static_cast<int>(info.ssi_signo) : SIGURG;
}

LaunchAttempt attempt_launch(const os::Command& launcher, const link::Address& address, std::chrono::milliseconds limit,
                             const TaskSignals& signals) {
    return Supervisor(launcher, address, signals).run(limit);
}

}  // namespace kq::launch
