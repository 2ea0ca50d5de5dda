#pragma once

#include <linux/filter.h>

#include <cstdint>

namespace kq::os {

/// How much of what a command reads the Referee gets to see. Each costs more round trips than the one before.
enum class Watch : uint8_t {
    MostReads,  ///< not read-only opens with O_CLOEXEC: the loader's and the locale's, but also Perl's and Python's
    AllReads,
    AllNames,  ///< also the calls that only ask about a file, so that it can be substituted
};

/// How a call reaches the Referee: through seccomp's user notification, or as a stop under ptrace.
enum class Hearing : uint8_t { Notify, Trace };

/// The seccomp program of the sandbox. System calls that can't have an effect pass; all others go to the Referee.
const sock_fprog& sandbox_filter(Watch watch, Hearing hearing);

}  // namespace kq::os
