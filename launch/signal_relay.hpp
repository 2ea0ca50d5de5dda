#pragma once

#include <functional>
#include <thread>

#include "os/fd.hpp"

namespace kq::launch {

/// Blocks the signals that are meant for the script, in this thread and those that it starts.
void block_script_signals();

/// Passes on the signals that were sent to kq-mpi alone. A terminal, `scancel` or `kill -- -PGID` reaches bash by
/// itself, and a trap must not run twice. To tell the two apart, a child in our process group bears witness.
class SignalRelay {
public:
    /// Forks the witness, so call it before any thread starts, and after block_script_signals().
    SignalRelay();
    ~SignalRelay();

    /// Calls `deliver` on a thread of its own, until stop().
    void start(std::function<void(int)> deliver);
    void stop();

private:
    void relay(const std::function<void(int)>& deliver);

    os::Fd witness_;
    pid_t witness_pid_ = 0;
    os::Pipe dismissal_;
    std::thread thread_;
};

}  // namespace kq::launch
