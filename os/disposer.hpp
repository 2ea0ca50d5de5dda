#pragma once

#include <memory>
#include <mutex>
#include <thread>

#include "os/channel.hpp"

namespace kq::os {

/// Lets go of objects on a thread of its own, for callers that must not wait. Closing a file can take seconds: a
/// network file system first sends its pages on, and a file in memory frees them. Thread-safe.
class Disposer {
public:
    /// Waits until all objects have been let go.
    ~Disposer() { objects_.close(); }

    void dispose(std::shared_ptr<const void> object) {
        // Most scripts are small, and never need the thread.
        std::call_once(started_, [this] {
            thread_ = std::jthread([this] {
                while (objects_.pop()) continue;
            });
        });
        objects_.push(std::move(object));
    }

private:
    Channel<std::shared_ptr<const void>> objects_;
    std::once_flag started_;
    std::jthread thread_;
};

}  // namespace kq::os
