#pragma once

#include <chrono>
#include <cstdint>

#include "os/fd.hpp"

namespace kq::split {

/// The reading end of a pipe that a stage would have read. The descriptor is borrowed.
class Inlet {
public:
    explicit Inlet(int fd) : fd_(fd) {}

    struct State {
        uint64_t waiting = 0;  ///< bytes that can be read now
        bool closed = false;   ///< no more will follow them
    };

    /// Waits, at most this long, until there is something to read. Consumes nothing.
    State look(std::chrono::milliseconds patience) const;

    /// A file with the waiting bytes, which stay in the pipe.
    os::Fd peek() const;

    /// Moves waiting bytes into part of a file, and returns their number.
    uint64_t move_to(const os::Extent& room) const;

    /// Moves all that comes to another pipe, until either pipe's far end is closed.
    void relay_to(int pipe) const;

    /// Lets the writer run further ahead, if the system allows it. Returns the pipe's capacity.
    uint64_t widen() const;

private:
    int fd_;
};

}  // namespace kq::split
