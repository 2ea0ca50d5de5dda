#pragma once

#include <sys/types.h>

#include <vector>

#include "os/command.hpp"
#include "os/fd.hpp"
#include "os/filter.hpp"
#include "os/janitor.hpp"
#include "os/sandbox.hpp"

namespace kq::os {

/// An argv or environment for execve. It points into `words`.
std::vector<char*> pointers(const std::vector<std::string>& words);

/// Starts a child that runs `become` in our memory, with all signals blocked, and returns once it has executed a
/// program or ended. Unlike fork, that copies no page tables. `flags` and `pidfd` are clone's.
pid_t start_child(int (*become)(void*), void* argument, int flags = 0, int* pidfd = nullptr);

/// A process under the sandbox's filter, in a process group of its own. The thread that made it must outlive it.
class ConfinedProcess {
public:
    /// `descriptors` become 0, 1, 2, ... Throws os::Error if it can't be started.
    ConfinedProcess(const Command& command, const std::vector<int>& descriptors, const Limits& limits, Watch watch);
    ConfinedProcess(const ConfinedProcess&) = delete;
    ~ConfinedProcess();

    pid_t id() const { return id_; }
    int ended() const { return ended_.get(); }        ///< readable once it has ended
    int listener() const { return listener_.get(); }  ///< readable when a system call awaits a ruling

    /// Kills what is left of its group, and collects it.
    Status reap(double& cpu_seconds);

private:
    pid_t id_ = -1;
    Fd ended_;
    Fd listener_;
    Chore chore_;
};

/// Closes every descriptor from `first` up. Safe between fork and exec.
void close_from(int first);

}  // namespace kq::os
