#pragma once

#include <chrono>
#include <cstdint>

#include "os/fd.hpp"

namespace kq::exec {

/// MPI can't sleep until a message comes. So a rank that has sent one to a rank of its own node also rings that rank's
/// bell, on which it can. A ring carries nothing, and one that is lost costs only time.
class Doorbell {
public:
    struct Address {
        uint64_t node = 0;  ///< equal for bells that can ring each other; 0 if this one doesn't work
        uint64_t name = 0;
    };

    Doorbell();

    const Address& address() const { return address_; }
    bool reaches(const Address& other) const { return address_.node != 0 && other.node == address_.node; }

    /// Any thread may call.
    void ring(const Address& other) const;

    /// Returns whether it was rung.
    bool wait(std::chrono::duration<double> patience) const;

private:
    os::Fd socket_;
    Address address_;
};

}  // namespace kq::exec
