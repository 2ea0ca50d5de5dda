#pragma once

#include <linux/filter.h>

#include <cstdint>
#include <string>
#include <string_view>

namespace kq::os {

/// How much of what a command reads the Referee gets to see. Each costs more round trips than the one before.
enum class Watch : uint8_t {
    MostReads,  ///< not read-only opens with O_CLOEXEC: the loader's and the locale's, but also Perl's and Python's
    AllReads,
    AllNames,    ///< also the calls that only ask about a file, so that it can be substituted
    Everything,  ///< also links, the clock, chance, process ids and the host
};

/// How a call reaches the Referee: through seccomp's user notification, or as a stop under ptrace.
enum class Hearing : uint8_t {
    Notify,
    Trace,
    Both,  ///< for Everything: the loader's and the locale's many opens are notified, and the rest is traced
};

/// The seccomp program of the sandbox. System calls that can't have an effect pass; all others go to the Referee.
const sock_fprog& sandbox_filter(Watch watch, Hearing hearing);

/// Whether it is one of the harmless calls that pass unless Everything is watched.
bool is_frequent(std::string_view call);

/// The program for a copy of a shell that has no referee: whatever could have an effect fails. The only files that it
/// can open are opened for reading, with O_CLOEXEC.
std::string effectless_filter();

}  // namespace kq::os
