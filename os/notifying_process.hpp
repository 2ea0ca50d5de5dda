#pragma once

#include <memory>

#include "os/confined_process.hpp"
#include "os/referee.hpp"

namespace kq::os {

/// Whether start_notifying() can work here. It needs Linux 5.9, but the kernel is asked for each feature and not for
/// its version, since vendors add some to older kernels and containers take some away.
bool kernel_can_notify();

/// Starts a process whose held calls arrive by seccomp's user notification, and are answered inside wait().
/// The setup's filter is one for Hearing::Notify. Throws os::Error if it can't be started.
std::unique_ptr<ConfinedProcess> start_notifying(ChildSetup& setup, Referee& referee);

}  // namespace kq::os
