#pragma once

#include <vector>

#include "mpi-exec/job.hpp"
#include "os/command.hpp"

namespace kq::takeover {

/// How far a job's output got.
struct Delivery {
    bool reader_left = false;
    bool computed = false;  ///< all of the output had been made
    uint64_t written = 0;
    uint64_t unsent = 0;  ///< made, and held back
};

/// How each stage would have ended under bash, if each dies of SIGPIPE when it writes to a pipe without a reader.
std::vector<os::Status> statuses_of(const plan::Plan& plan, const std::vector<exec::StageTotals>& totals,
                                    const Delivery& delivery);

}  // namespace kq::takeover
