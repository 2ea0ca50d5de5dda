#pragma once

#include <chrono>
#include <vector>

#include "os/fd.hpp"

namespace kq::os {

/// Feeds extents into a new pipe without copying them and without blocking.
class Feeder {
public:
    explicit Feeder(std::vector<Extent> extents);

    int reader() const { return pipe_.read.get(); }

    /// Fills the pipe, and closes it after the last byte. Throws os::Error if a file ends early.
    void top_up();

    bool done() const { return !pipe_.write; }

    /// How long the pipe can be left alone. Waiting for room instead would wake us at each of the command's reads.
    std::chrono::microseconds rest() const { return rest_; }

    uint64_t unread() const;

private:
    size_t in_pipe() const;
    ssize_t move_some(const Extent& extent);

    Pipe pipe_ = make_pipe();
    std::vector<Extent> extents_;
    size_t next_ = 0;
    size_t filled_to_ = 0;
    std::chrono::microseconds rest_{200};
};

}  // namespace kq::os
