#pragma once

#include <string>

#include "os/sandbox.hpp"

namespace kq::synth {

/// What a command did with one input.
struct ProbeRun {
    std::string output;
    int status = 0;
    bool failed = false;  ///< it was killed, or wrote to stderr
    uint64_t unread = 0;
    double cpu_seconds = 0;

    static ProbeRun of(const os::Outcome& outcome, std::string output) {
        return {std::move(output), outcome.status.as_shell(), outcome.status.signal != 0 || !outcome.errors.empty(),
                outcome.input_unread, outcome.cpu_seconds};
    }

    bool same_as(const ProbeRun& other) const {
        return output == other.output && status == other.status && failed == other.failed;
    }
};

}  // namespace kq::synth
