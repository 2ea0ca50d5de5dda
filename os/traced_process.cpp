// A tracer learns of stops through wait(), which has no time limit and can't be polled. So each run has a tracing
// thread that does nothing else, while the thread that owns the run feeds it and watches the clock. They start so:
//
//   owner                     child                      tracing thread
//   starts both, and is       prepares, posts `born_`
//   suspended until the                                  seizes the child, posts `seized_`
//   child has executed        installs the filter,       answers calls until the child ends or breaks a rule,
//   polls `over_`             and executes               kills the group, collects all of it, and sets `over_`
#include "os/traced_process.hpp"

#include <sched.h>
#include <semaphore.h>
#include <sys/eventfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <mutex>
#include <system_error>
#include <thread>

#include "os/error.hpp"
#include "os/linux_abi.hpp"
#include "os/listener.hpp"
#include "os/spawn.hpp"
#include "os/tracer.hpp"

namespace kq::os {
namespace {

/// Threads too, and only what the calling thread traces: the other threads have children of their own.
constexpr int kOwnTracees = __WALL | __WNOTHREAD;

/// Unlike a mutex, it is safe in a child that runs in our memory and may be killed at any point.
class Semaphore {
public:
    Semaphore() { sem_init(&count_, 0, 0); }
    Semaphore(const Semaphore&) = delete;
    ~Semaphore() { sem_destroy(&count_); }

    void post() { sem_post(&count_); }
    void wait() {
        while (sem_wait(&count_) != 0) {
        }
    }

private:
    sem_t count_{};
};

class TracedProcess final : public ConfinedProcess {
public:
    TracedProcess(ChildSetup& setup, Referee& referee, bool also_listens)
        : setup_(setup), referee_(referee), tracer_(referee), also_listens_(also_listens) {}

    ~TracedProcess() override {
        if (thread_.joinable()) TracedProcess::reap();
    }

    /// Apart from the constructor, so that the destructor cleans up after a failure.
    void start() {
        if (!over_) throw_errno("can't make an event descriptor");
        start_tracing_thread();
        child_ = start_child(become, this, also_listens_ ? CLONE_FILES : 0);
        born_.post();  // in case the child ended before it could
        if (setup_.failed()) setup_.throw_failure();
        if (also_listens_) listener_.prefer_same_core();
    }

    bool wait(pollfd& other, const timespec& pause) override {
        std::array<pollfd, 3> events{{{over_.get(), POLLIN, 0}, other, {listener_.fd(), POLLIN, 0}}};
        if (ppoll(events.data(), events.size(), &pause, nullptr) < 0) return true;
        other = events[1];
        return listener_.serve(events[2].revents, referee_) && events[0].revents == 0;
    }

    ProcessEnd reap() override {
        kill_group();
        if (child_ < 0) born_.post();  // the tracing thread still waits for one
        thread_.join();
        if (ending_) return {ending_->status, ending_->cpu_seconds, left_others_};
        while (child_ > 0 && waitpid(child_, nullptr, 0) < 0 && errno == EINTR) {
        }
        return {.status = {.signal = SIGKILL}};
    }

private:
    /// The thread takes no signal that was meant for the process.
    void start_tracing_thread() {
        sigset_t all{};
        sigset_t before{};
        sigfillset(&all);
        pthread_sigmask(SIG_SETMASK, &all, &before);
        int error = 0;
        try {
            thread_ = std::thread([this] { trace(); });
        } catch (const std::system_error& failure) {
            error = failure.code().value();
        }
        pthread_sigmask(SIG_SETMASK, &before, nullptr);
        if (error != 0) throw_errno("can't start a thread", error);
    }

    static int become(void* argument) {
        auto& self = *static_cast<TracedProcess*>(argument);
        ChildSetup& setup = self.setup_;
        if (!setup.prepare()) return 127;
        self.group_ = getpid();
        self.born_.post();
        self.seized_.wait();
        if (self.seize_error_ != 0) {
            setup.fail("trace it", self.seize_error_);
        } else if (const int made = setup.install_filter(self.also_listens_ ? linux_abi::kNewListener : 0); made >= 0) {
            if (!self.also_listens_ || self.listener_.take_and_unshare(made) ||
                setup.fail("set up its descriptors", errno))
                setup.execute();
        }
        return 127;
    }

    void trace() {
        born_.wait();
        seize_error_ = group_ != 0 ? Tracer::seize(group_) : ESRCH;
        seized_.post();
        if (seize_error_ == 0) {
            while (serve_next_event()) {
            }
            kill_group();
            collect_all();
        }
        eventfd_write(over_.get(), 1);
    }

    /// False once the run is over. The child's own end is only peeked at: while it is a zombie, no other process can
    /// get its number, so kill_group() can't hit a stranger.
    bool serve_next_event() {
        siginfo_t next{};
        if (waitid(P_PGID, group_, &next, WEXITED | WNOWAIT | kOwnTracees) != 0) return errno == EINTR;
        const bool has_stopped = next.si_code == CLD_TRAPPED || next.si_code == CLD_STOPPED;
        const pid_t thread = next.si_pid;
        if (!has_stopped && thread == group_) return false;
        // It may have been killed since, so a stop is asked for as a stop, and without waiting.
        next = {};
        waitid(P_PID, thread, &next, (has_stopped ? WSTOPPED : WEXITED) | WNOHANG | kOwnTracees);
        return !has_stopped || next.si_pid == 0 || tracer_.resume(thread, next.si_status);
    }

    void kill_group() {
        std::call_once(killed_, [this] {
            if (group_ != 0) kill(-group_, SIGKILL);
        });
    }

    void collect_all() {
        while (true) {
            int status = 0;
            rusage usage{};
            const pid_t thread = wait4(-group_, &status, kOwnTracees, &usage);
            if (thread < 0 && errno != EINTR) return;
            if (thread == group_ && !WIFSTOPPED(status)) ending_ = ProcessEnd::from_wait(status, usage);
            if (thread > 0 && thread != group_ && WIFSIGNALED(status)) left_others_ = true;
        }
    }

    ChildSetup& setup_;
    Referee& referee_;
    Tracer tracer_;
    const bool also_listens_;
    Listener listener_;
    pid_t child_ = -1;              // as the owner knows it
    std::atomic<pid_t> group_ = 0;  // the same, from when the child leads its group
    Semaphore born_;
    Semaphore seized_;
    int seize_error_ = 0;
    std::once_flag killed_;
    std::optional<ProcessEnd> ending_;  // the tracing thread's, until it is joined
    bool left_others_ = false;          // the same
    Fd over_{eventfd(0, EFD_CLOEXEC)};
    std::thread thread_;
};

}  // namespace

std::unique_ptr<ConfinedProcess> start_traced(ChildSetup& setup, Referee& referee, bool also_listens) {
    auto process = std::make_unique<TracedProcess>(setup, referee, also_listens);
    process->start();
    return process;
}

}  // namespace kq::os
