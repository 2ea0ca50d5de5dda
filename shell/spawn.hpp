#pragma once

#include <sys/types.h>

#include <array>
#include <string>
#include <vector>

#include "os/command.hpp"

namespace kq::shell {

/// All descriptors are borrowed.
struct Spawn {
    std::string program;
    std::vector<std::string> argv;
    std::vector<std::string> environment;
    std::array<int, 3> standard{};  ///< stdin, stdout and stderr; one that isn't open is closed in the child
    std::vector<int> inherited;     ///< these keep their numbers, and all others are closed
    int death_signal = 0;           ///< sent to the child when the calling thread ends
};

/// Starts a child in our process group, with the signals that this process started with. Throws os::Error.
pid_t spawn(const Spawn& child);

os::Status reap(pid_t child);

}  // namespace kq::shell
