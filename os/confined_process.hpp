#pragma once

#include <linux/filter.h>
#include <poll.h>
#include <sys/resource.h>

#include <vector>

#include "os/command.hpp"
#include "os/sandbox.hpp"

namespace kq::os {

struct ProcessEnd {
    Status status;
    double cpu_seconds = 0;
    bool left_others = false;  ///< processes that it started had to be killed; only a tracer can tell

    static ProcessEnd from_wait(int wait_status, const rusage& usage);
};

/// A process under the sandbox's filter, in a process group of its own, whose held calls go to a Referee.
/// It is used by the thread that made it, which must outlive it. Destroying it kills the group.
class ConfinedProcess {
public:
    ConfinedProcess() = default;
    ConfinedProcess(const ConfinedProcess&) = delete;
    virtual ~ConfinedProcess() = default;

    /// Lets it run for at most `pause`, or until `other` has an event. False once it has ended, or the Referee has
    /// ended the run.
    virtual bool wait(pollfd& other, const timespec& pause) = 0;

    /// Kills what is left of its group, and collects it. After that the Referee hears nothing more.
    virtual ProcessEnd reap() = 0;
};

/// The steps by which a child of start_child() becomes a confined command. The child runs in our memory, so the
/// steps allocate nothing, and a failure is noted here for the parent to throw.
class ChildSetup {
public:
    /// `descriptors` become 0, 1, 2, ...
    ChildSetup(const Command& command, std::vector<int> descriptors, const Limits& limits, const sock_fprog& filter);

    /// For the child, in this order. It must stop at a step that gives false or -1.
    bool prepare();                      ///< its signals, group, limits and directory
    int install_filter(unsigned flags);  ///< gives what seccomp() does
    void execute();                      ///< returns only if it fails

    /// For the child: notes that it can't do `step`, and gives false.
    bool fail(const char* step, int error);

    /// For the parent.
    bool failed() const { return failed_to_ != nullptr; }
    [[noreturn]] void throw_failure() const;

private:
    const Command& command_;
    const Limits& limits_;
    const sock_fprog& filter_;
    const std::vector<char*> argv_;
    const std::vector<char*> environment_;
    const pid_t parent_;
    std::vector<int> descriptors_;
    const char* failed_to_ = nullptr;
    int error_ = 0;
};

}  // namespace kq::os
