#pragma once

#include <memory>

#include "os/confined_process.hpp"
#include "os/referee.hpp"

namespace kq::os {

/// Starts a process whose held calls arrive as ptrace stops, which needs nothing newer than Linux 4.18. They are
/// answered by a thread of its own, which uses `referee` until reap(). The setup's filter is one for Hearing::Trace,
/// or if it `also_listens`, for Hearing::Both.
/// Throws os::Error if it can't be started.
std::unique_ptr<ConfinedProcess> start_traced(ChildSetup& setup, Referee& referee, bool also_listens);

}  // namespace kq::os
