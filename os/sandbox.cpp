#include "os/sandbox.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "os/error.hpp"
#include "os/feeder.hpp"
#include "os/referee.hpp"
#include "os/spawn.hpp"

namespace kq::os {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr size_t kErrorsKept = 4096;
constexpr std::chrono::microseconds kTick = 20ms;  // how soon a cancellation or a time limit is noticed

/// From Linux 6.6, the caller and the referee can hand one core back and forth, which is several times quicker.
void prefer_synchronous_wakeups(int listener) {
    ioctl(listener, SECCOMP_IOW(4, uint64_t), 1UL);
}

/// Returns whether there may be more to read at once.
bool collect_errors(int fd, std::string& errors) {
    std::array<char, kErrorsKept> buffer;
    const ssize_t got = read(fd, buffer.data(), buffer.size());
    if (got > 0) errors.append(buffer.data(), std::min<size_t>(got, kErrorsKept - errors.size()));
    return got > 0;
}

void check_limits(const Confinement& confinement, Clock::time_point start, Outcome& outcome) {
    if (outcome.stop != Stop::None) return;
    const auto limit = confinement.limits.time;
    if (confinement.cancel != nullptr && *confinement.cancel) {
        outcome.stop = Stop::Cancelled;
        outcome.detail = "was cancelled";
    } else if (limit.count() > 0 && Clock::now() - start > limit) {
        outcome.stop = Stop::Time;
        outcome.detail = fmt::format("doesn't end within {} ms", limit.count());
    }
}

void check_output_size(const Confinement& confinement, Outcome& outcome) {
    const uint64_t limit = confinement.limits.output_bytes;
    if (limit == 0 || outcome.stop != Stop::None) return;
    if (outcome.status.signal != SIGXFSZ && file_size(confinement.output) <= limit) return;
    outcome.stop = Stop::Output;
    outcome.detail = fmt::format("writes more than {} bytes", limit);
}

void supervise(const Command& command, const Confinement& confinement, Outcome& outcome) {
    std::optional<Feeder> feeder;
    if (confinement.input < 0) feeder.emplace(confinement.feed);
    Pipe errors = make_pipe();
    fcntl(errors.read.get(), F_SETFL, O_NONBLOCK);
    std::vector<int> descriptors{feeder ? feeder->reader() : confinement.input, confinement.output, errors.write.get()};
    descriptors.insert(descriptors.end(), confinement.extra_files.begin(), confinement.extra_files.end());

    const auto start = Clock::now();
    const Watch reads = confinement.watch_all_reads ? Watch::AllReads : Watch::MostReads;
    ConfinedProcess process(command, descriptors, confinement.limits,
                            confinement.substitutes.empty() ? reads : Watch::AllNames);
    Referee referee(command, confinement, process.id(), outcome);
    prefer_synchronous_wakeups(process.listener());
    std::array<pollfd, 3> events{
        {{process.ended(), POLLIN, 0}, {process.listener(), POLLIN, 0}, {errors.read.get(), POLLIN, 0}}};
    const auto tick =
        confinement.limits.time > 0ms ? std::min<std::chrono::microseconds>(kTick, confinement.limits.time) : kTick;
    auto next_feed = start;
    while (events[0].revents == 0 && outcome.stop == Stop::None) {
        const bool feeding = feeder && !feeder->done();
        if (feeding && Clock::now() >= next_feed) {
            feeder->top_up();
            next_feed = Clock::now() + feeder->rest();
        }
        const timespec pause{0, std::chrono::nanoseconds(feeding ? feeder->rest() : tick).count()};
        if (ppoll(events.data(), events.size(), &pause, nullptr) < 0) continue;
        if ((events[1].revents & POLLIN) != 0) referee.serve(process.listener());
        if ((events[1].revents & POLLHUP) != 0) events[1].fd = -1;
        if (events[2].revents != 0) collect_errors(errors.read.get(), outcome.errors);
        check_limits(confinement, start, outcome);
    }
    outcome.status = process.reap(outcome.cpu_seconds);
    referee.clean_up();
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
        outcome.stop = Stop::NotStarted;
        outcome.status = {127, 0};
        outcome.detail = std::string("can't be run: ") + error.what();
    }
    return outcome;
}

std::optional<std::string> sandbox_unavailable() {
    static const std::optional<std::string> reason = []() -> std::optional<std::string> {
        const Fd output = memory_file();
        const Outcome outcome =
            run_confined({"/bin/sh", {"sh", "-c", ": </dev/null"}}, {.output = output.get(), .limits = {10s}});
        if (outcome.stop == Stop::None) return std::nullopt;
        return "this system gives no seccomp sandbox with user notification (a test command " + outcome.detail + ")";
    }();
    return reason;
}

}  // namespace kq::os
