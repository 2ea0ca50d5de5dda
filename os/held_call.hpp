#pragma once

#include <sys/types.h>

#include <array>
#include <cstdint>
#include <optional>
#include <string>

namespace kq::os {

/// A system call that the sandbox's filter holds up. Its caller waits until it is answered.
struct HeldCall {
    pid_t caller = 0;  ///< the thread
    int number = 0;
    std::array<uint64_t, 6> args{};
};

/// What the Referee makes of a HeldCall.
struct Answer {
    enum class Kind : uint8_t {
        GoOn,    ///< the kernel carries the call out
        Return,  ///< the call is skipped, and gives `result`
        Open,    ///< the call opens `file` anew for reading, in place of the one that it names
        EndRun,  ///< the caller must never run again, so that it can't hide the refusal
    };

    Kind kind = Kind::GoOn;
    int64_t result = 0;  ///< minus the errno for a failure
    int file = -1;       ///< one of our descriptors, borrowed
    bool closes_on_exec = false;
    size_t path_argument = 0;  ///< which of the call's arguments is the path; its flags come next
};

/// Read and write another process's memory. They return the count of bytes, which is short at an unmapped page.
size_t peek(pid_t process, uint64_t address, void* into, size_t size);
size_t poke(pid_t process, uint64_t address, const void* bytes, size_t size);

/// The C string at `address`, or nothing if it can't be read.
std::optional<std::string> peek_string(pid_t process, uint64_t address);

/// The same for a path, made absolute. A relative one starts at the process's descriptor `folder`, or AT_FDCWD.
std::optional<std::string> peek_path(pid_t process, int folder, uint64_t address);

}  // namespace kq::os
