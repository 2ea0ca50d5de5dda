#pragma once

#include <map>

#include "os/referee.hpp"
#include "os/registers.hpp"

namespace kq::os {

/// Deals with the ptrace stops of one confined run, so that its processes notice nothing but the Referee's answers.
/// ptrace ties a process to one thread of its tracer, so all calls must come from the same thread.
class Tracer {
public:
    explicit Tracer(Referee& referee) : referee_(referee) {}

    /// Traces `process`, and every thread and process that descends from it. The kernel kills them all when the
    /// calling thread ends, however it does. Returns 0, or the errno.
    static int seize(pid_t process);

    /// Lets `thread` go on from the stop that waitid() reported with `code` as si_status. False if the run must end
    /// instead.
    bool resume(pid_t thread, int code);

private:
    /// Room for "/proc/PID/fd/N".
    using Name = std::array<char, 32>;

    /// What was changed in a thread to make it open another file.
    struct Detour {
        size_t path_argument = 0;
        uint64_t path = 0;
        uint64_t flags = 0;
        uint64_t address = 0;  ///< of the stack's bytes that hold the other name
        Name covered{};        ///< what they held before
    };

    bool answer_call(pid_t thread);
    bool begin_detour(Registers& registers, const Answer& answer);
    void end_detour(pid_t thread);

    Referee& referee_;
    std::map<pid_t, Detour> detours_;  // by thread, from the start of its open() to the end
};

}  // namespace kq::os
