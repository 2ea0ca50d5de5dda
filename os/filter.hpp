#pragma once

#include <linux/filter.h>

namespace kq::os {

/// The seccomp program of the sandbox. System calls that can't have an effect pass; all others go to the Referee.
const sock_fprog& sandbox_filter(bool watch_all_reads);

}  // namespace kq::os
