#pragma once

#include <chrono>
#include <cstdint>
#include <span>
#include <string>

namespace kq::split {

/// The reading end of a pipe, FIFO or socket that a stage would have read. The descriptor is borrowed.
class Inlet {
public:
    explicit Inlet(int fd) : fd_(fd) {}

    struct State {
        uint64_t waiting = 0;  ///< bytes that can be read now
        bool closed = false;   ///< no more will follow them
    };

    /// Waits, at most this long, until there is something to read. Consumes nothing.
    State look(std::chrono::milliseconds patience) const;

    /// The whole lines among the waiting bytes, without consuming them.
    std::string peek_lines() const;

    /// Reads what is waiting. Returns 0 at the end.
    size_t read(std::span<char> into) const;

    /// Lets the writer run further ahead, which saves context switches.
    void widen() const;

    int fd() const { return fd_; }

private:
    int fd_;
};

}  // namespace kq::split
