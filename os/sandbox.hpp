#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "os/command.hpp"
#include "os/fd.hpp"
#include "os/substitutes.hpp"
#include "os/testimony.hpp"

namespace kq::os {

/// 0 means no limit.
struct Limits {
    std::chrono::milliseconds time{0};
    uint64_t output_bytes = 0;  ///< of each regular file that it writes
    uint64_t memory_bytes = 0;  ///< of each process's data
    uint32_t processes = 0;     ///< that go on to execute a program
};

/// One run of a command that may compute, read regular files and use temporary files, and nothing else.
/// All descriptors are borrowed.
struct Confinement {
    int input = -1;                ///< its stdin; if -1, a pipe that is fed with `feed` and then closed
    std::vector<Extent> feed;      ///< spliced, not copied
    int output = -1;               ///< its stdout
    std::vector<int> extra_files;  ///< become descriptors 3, 4, ..., to be named as /dev/fd/3, ...
    Limits limits;
    std::vector<Substitute> substitutes;  ///< what it finds under these names
    /// False lets read-only opens with O_CLOEXEC pass unseen: the loader's and the locale's, but also Perl's and
    /// Python's. That saves a round trip for each, and is only for a command that has been watched before.
    bool watch_all_reads = true;
    const std::atomic<bool>* cancel = nullptr;
    bool writes_extra_file = false;   ///< it may open /dev/fd/3 for writing
    bool runs_beside_script = false;  ///< so none of its temporary files may be one that the script could notice
    int errors = -1;                  ///< its stderr; if -1, the start of that is collected
    /// If given, the outcome has a testimony, and sleeping or leaving a process behind are effects. It needs ptrace.
    std::optional<Witnessing> witnessing;
};

enum class Stop : uint8_t { None, Effect, Time, Output, Processes, Cancelled, NotStarted };

struct Outcome {
    Status status;
    Stop stop = Stop::None;  ///< why the sandbox ended it
    /// Of a stop: the effect that it tried ("write"), the limit that it passed, or why it couldn't start.
    std::string detail;
    std::string file;    ///< that the effect was on, if any
    std::string errors;  ///< the start of its stderr
    /// Absolute paths that it opened or tried to, folders too, outside /dev, /proc and /sys. Each stands once.
    std::vector<std::string> files_read;
    std::vector<std::vector<std::string>> children;  ///< what it went on to execute: the path, then the argv
    uint64_t input_unread = 0;                       ///< bytes of `feed` that it never read
    double cpu_seconds = 0;
    Testimony testimony;
};

/// Runs the command to its end. Any attempt to write, signal, connect or open a FIFO or device is refused and ends
/// the run, even if the command would have hidden the refusal. Nothing that it started survives. Any thread may call.
/// Throws os::Error, with the code ENODATA, if a file of `feed` has shrunk.
Outcome run_confined(const Command& command, const Confinement& confinement);

/// Why commands can't be confined on this kernel, or nothing if they can.
std::optional<std::string> sandbox_unavailable();

/// The sandbox in use, for people to read: "seccomp notify", "seccomp trace" before Linux 5.9, or "none".
std::string sandbox_kind();

}  // namespace kq::os
