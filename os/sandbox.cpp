#include "os/sandbox.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "os/error.hpp"
#include "os/feeder.hpp"
#include "os/filter.hpp"
#include "os/notifying_process.hpp"
#include "os/referee.hpp"
#include "os/traced_process.hpp"

namespace kq::os {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr size_t kErrorsKept = 4096;
constexpr std::chrono::microseconds kTick = 20ms;  // how soon a cancellation or a time limit is noticed

/// Notification is the quicker, and leaves ptrace free for a debugger.
Hearing best_hearing() {
    static const Hearing hearing = kernel_can_notify() ? Hearing::Notify : Hearing::Trace;
    return hearing;
}

Watch watch_for(const Confinement& confinement) {
    if (confinement.witnessing) return Watch::Everything;
    if (!confinement.substitutes.empty()) return Watch::AllNames;
    return confinement.watch_all_reads ? Watch::AllReads : Watch::MostReads;
}

/// Returns whether there may be more to read at once.
bool collect_errors(int fd, std::string& errors) {
    std::array<char, kErrorsKept> buffer;
    const ssize_t got = read(fd, buffer.data(), buffer.size());
    if (got > 0) errors.append(buffer.data(), std::min<size_t>(got, kErrorsKept - errors.size()));
    return got > 0;
}

/// A reason to end a run from outside.
struct Overrun {
    Stop stop;
    std::string detail;
};

std::optional<Overrun> check_limits(const Confinement& confinement, Clock::time_point start) {
    const auto limit = confinement.limits.time;
    if (confinement.cancel != nullptr && *confinement.cancel) return Overrun{Stop::Cancelled, ""};
    if (limit.count() == 0 || Clock::now() - start <= limit) return std::nullopt;
    return Overrun{Stop::Time, std::to_string(limit.count())};
}

void check_output_size(const Confinement& confinement, Outcome& outcome) {
    const uint64_t limit = confinement.limits.output_bytes;
    if (limit == 0 || outcome.stop != Stop::None) return;
    if (outcome.status.signal != SIGXFSZ && file_size(confinement.output) <= limit) return;
    outcome.stop = Stop::Output;
    outcome.detail = std::to_string(limit);
}

/// Feeds the process and collects its stderr, until it ends or has to be ended.
std::optional<Overrun> attend(ConfinedProcess& process, const Confinement& confinement, std::optional<Feeder>& feeder,
                              int stderr_pipe, std::string& errors) {
    const auto start = Clock::now();
    const auto tick =
        confinement.limits.time > 0ms ? std::min<std::chrono::microseconds>(kTick, confinement.limits.time) : kTick;
    for (auto next_feed = start;;) {
        const bool feeding = feeder && !feeder->done();
        if (feeding && Clock::now() >= next_feed) {
            feeder->top_up();
            next_feed = Clock::now() + feeder->rest();
        }
        const timespec pause{0, std::chrono::nanoseconds(feeding ? feeder->rest() : tick).count()};
        pollfd stderr_event{stderr_pipe, POLLIN, 0};
        if (!process.wait(stderr_event, pause)) return std::nullopt;
        if (stderr_event.revents != 0) collect_errors(stderr_pipe, errors);
        if (std::optional<Overrun> overrun = check_limits(confinement, start)) return overrun;
    }
}

void supervise(const Command& command, const Confinement& confinement, Outcome& outcome) {
    std::optional<Feeder> feeder;
    if (confinement.input < 0) feeder.emplace(confinement.feed);
    Pipe errors = make_pipe();
    fcntl(errors.read.get(), F_SETFL, O_NONBLOCK);
    std::vector<int> descriptors{feeder ? feeder->reader() : confinement.input, confinement.output,
                                 confinement.errors >= 0 ? confinement.errors : errors.write.get()};
    descriptors.insert(descriptors.end(), confinement.extra_files.begin(), confinement.extra_files.end());

    // Only ptrace sees a program start. And a signal makes a notified call fail, which no program expects of getpid().
    const Hearing hearing =
        confinement.witnessing && best_hearing() == Hearing::Notify ? Hearing::Both : best_hearing();
    ChildSetup setup(command, std::move(descriptors), confinement.limits,
                     sandbox_filter(watch_for(confinement), hearing));
    // Until the process is reaped, the referee may write to `outcome` from another thread: all but its `errors`.
    Referee referee(command, confinement, outcome);
    const std::unique_ptr<ConfinedProcess> process = hearing == Hearing::Notify
                                                         ? start_notifying(setup, referee)
                                                         : start_traced(setup, referee, hearing == Hearing::Both);
    const std::optional<Overrun> overrun = attend(*process, confinement, feeder, errors.read.get(), outcome.errors);
    const ProcessEnd ending = process->reap();
    outcome.status = ending.status;
    outcome.cpu_seconds = ending.cpu_seconds;
    if (overrun) {
        outcome.stop = overrun->stop;
        outcome.detail = overrun->detail;
    }
    referee.clean_up(ending.left_others);
    while (collect_errors(errors.read.get(), outcome.errors)) {
    }
    if (feeder) outcome.input_unread = feeder->unread();
    check_output_size(confinement, outcome);
}

}  // namespace

Outcome run_confined(const Command& command, const Confinement& confinement) {
    Outcome outcome;
    try {
        supervise(command, confinement, outcome);
    } catch (const Error& error) {
        if (error.code() == ENODATA) throw;
        outcome.stop = Stop::NotStarted;
        outcome.status = {127, 0};
        outcome.detail = error.what();
    }
    return outcome;
}

std::optional<std::string> sandbox_unavailable() {
    static const std::optional<std::string> reason = []() -> std::optional<std::string> {
        const Fd output = memory_file();
        const Outcome outcome =
            run_confined({"/bin/sh", {"sh", "-c", ": </dev/null"}}, {.output = output.get(), .limits = {10s}});
        if (outcome.stop == Stop::None) return std::nullopt;
        return "this system gives no seccomp sandbox, by user notification or by ptrace (" +
               (outcome.stop == Stop::NotStarted ? outcome.detail : "a test command was stopped") + ")";
    }();
    return reason;
}

std::string sandbox_kind() {
    if (sandbox_unavailable()) return "none";
    return best_hearing() == Hearing::Notify ? "seccomp notify" : "seccomp trace";
}

}  // namespace kq::os
