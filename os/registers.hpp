#pragma once

#include <sys/user.h>

#include <optional>

#include "os/held_call.hpp"

namespace kq::os {

/// A copy of the registers of a thread that ptrace has stopped in a system call. Only its tracer may use it.
/// Changes reach the thread at store(). This is all of the sandbox that depends on the processor.
class Registers {
public:
#if defined(__x86_64__) || defined(__aarch64__)
    static constexpr bool kKnownProcessor = true;
    using Values = user_regs_struct;
#else
    static constexpr bool kKnownProcessor = false;
    using Values = uint64_t;
#endif

    /// Nothing if the thread has been killed meanwhile.
    static std::optional<Registers> of(pid_t thread);

    HeldCall call() const;
    uint64_t stack_pointer() const;
    void set_argument(size_t index, uint64_t value);

    /// The kernel won't carry the call out, and the thread finds `result`.
    void skip_call(int64_t result);

    void store();

private:
    explicit Registers(pid_t thread) : thread_(thread) {}

    pid_t thread_;
    Values values_{};
};

}  // namespace kq::os
