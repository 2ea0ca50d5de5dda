#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>

/// A mutex that clang can reason about. Mark each field with KQ_GUARDED_BY, and each function that expects the lock
/// to be held with KQ_REQUIRES; clang-tidy then reports any use without the lock. Other compilers ignore the marks.
#ifdef __clang__
#define KQ_THREAD_SAFETY(attribute) __attribute__((attribute))
#else
#define KQ_THREAD_SAFETY(attribute)
#endif

#define KQ_GUARDED_BY(mutex) KQ_THREAD_SAFETY(guarded_by(mutex))
#define KQ_REQUIRES(mutex) KQ_THREAD_SAFETY(requires_capability(mutex))

namespace kq::os {

class KQ_THREAD_SAFETY(capability("mutex")) Mutex {
private:
    friend class Lock;

    std::mutex mutex_;
};

/// Holds a Mutex for as long as it lives. Wait in a loop: clang doesn't see that a predicate runs under the lock.
class KQ_THREAD_SAFETY(scoped_lockable) Lock {
public:
    explicit Lock(Mutex& mutex) KQ_THREAD_SAFETY(acquire_capability(mutex)) : lock_(mutex.mutex_) {}
    Lock(const Lock&) = delete;
    ~Lock() KQ_THREAD_SAFETY(release_capability()) {}

    void wait(std::condition_variable& condition) { condition.wait(lock_); }

    /// Returns false if the time has run out.
    template <class Duration>
    bool wait_for(std::condition_variable& condition, Duration time) {
        return condition.wait_for(lock_, time) == std::cv_status::no_timeout;
    }

private:
    std::unique_lock<std::mutex> lock_;
};

}  // namespace kq::os
