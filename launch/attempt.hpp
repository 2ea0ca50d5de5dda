#pragma once

#include <chrono>
#include <string>

#include "launch/link.hpp"
#include "os/command.hpp"
#include "os/fd.hpp"

namespace kq::launch {

/// The signals that a launcher passes to its tasks. They are blocked from now on, and read from a descriptor.
class TaskSignals {
public:
    TaskSignals();
    int fd() const { return fd_.get(); }
    int next() const;

private:
    os::Fd fd_;
};

/// How one try at starting the ranks ended. Only after Ended or Lost may the script have begun.
struct LaunchAttempt {
    enum class Result {
        Unreached,  ///< the launcher gave up before rank 0 ran
        Crashed,    ///< rank 0 ran, but the ranks never met
        TimedOut,
        Lost,   ///< rank 0 vanished without a status
        Ended,  ///< with `status`
    };

    Result result = Result::Unreached;
    int status = 0;
    std::string complaint;  ///< the launcher's most telling line
};

/// Runs `launcher`, which starts the ranks, until the job ends. Rank 0 has `limit` to report that all have met. It then
/// gets this process's stdin, stdout, stderr and signals, so a failed attempt consumes no input and prints nothing.
LaunchAttempt attempt_launch(const os::Command& launcher, const link::Address& address, std::chrono::milliseconds limit,
                             const TaskSignals& signals);

}  // namespace kq::launch
