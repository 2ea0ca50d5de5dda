#pragma once

#include <functional>
#include <thread>

#include "os/memory_limit.hpp"

namespace kq::exec {

/// Tells when the job is about to reach its memory limit, at which the kernel would kill a part of it. Plans leave
/// room, but nothing says beforehand what a command will take, or how much a sort will spill to a tmpfs.
class MemoryWatch {
public:
    /// `tell` is called after each look, on the watch's own thread, with whether memory is short.
    MemoryWatch(os::MemoryLimit limit, uint32_t slots, std::function<void(bool)> tell);

private:
    std::jthread thread_;
};

}  // namespace kq::exec
