#pragma once

#include "os/fd.hpp"
#include "os/referee.hpp"

namespace kq::os {

/// Where the calls arrive that a filter holds up by user notification.
class Listener {
public:
    /// For the child, which shares our descriptors until then: takes the listener that seccomp() has made.
    bool take_and_unshare(int fd);

    /// For the parent, once the child has started.
    void prefer_same_core() const;

    /// Readable when a call awaits its answer; -1 if none can come.
    int fd() const { return fd_.get(); }

    /// Deals with what poll() has found. False if the run must end.
    bool serve(short events, Referee& referee);

private:
    int open_in_caller(uint64_t call_id, const Answer& answer) const;

    Fd fd_;
};

}  // namespace kq::os
