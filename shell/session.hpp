#pragma once

#include <sys/types.h>

#include <chrono>
#include <set>
#include <string>
#include <vector>

#include "os/fd.hpp"
#include "os/mutex.hpp"
#include "shell/hook/table.hpp"

namespace kq::shell {

/// A descriptor that stays readable once it has been raised.
class Latch {
public:
    Latch();
    void raise();
    bool raised() const;
    int fd() const { return fd_.get(); }

private:
    os::Fd fd_;
};

/// What the coordinator, the stand-ins and the hooks of one script share. Any thread may use it.
class Session {
public:
    Session(uint64_t min_input, const std::string& bash, int script_input);
    Session(const Session&) = delete;
    Session& operator=(const Session&) = delete;
    ~Session();

    hook::Table& table() const { return *table_; }

    /// Call it before bash starts.
    void allow_scouts(std::chrono::microseconds patience, bool before_loops);

    /// The entries that, at the end of its environment, load the hook into a bash that inherits descriptors().
    std::vector<std::string> preload(const std::string& users_preload) const;
    std::vector<int> descriptors() const { return {library_.get(), shared_.get()}; }

    void add_stand_in(pid_t pid);
    void remove_stand_in(pid_t pid);
    std::vector<pid_t> stand_ins() const;

    Latch bash_ended;

private:
    os::Fd library_;
    os::Fd shared_;
    hook::Table* table_ = nullptr;
    mutable os::Mutex mutex_;
    std::multiset<pid_t> stand_ins_ KQ_GUARDED_BY(mutex_);
};

/// A close-on-exec copy above stderr, where setting up a child's standard descriptors can't overwrite it.
os::Fd copy_above_standard(int fd);

}  // namespace kq::shell
