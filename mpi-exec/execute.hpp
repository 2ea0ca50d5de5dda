#pragma once

#include <string>
#include <vector>

#include "mpi-exec/job.hpp"
#include "mpi-exec/ops/read.hpp"
#include "mpi-exec/ops/write/outlet.hpp"

namespace kq::exec {

struct Ending {
    enum class Kind : uint8_t {
        Done,
        Refused,     ///< the stages must run again, serially
        ReaderLeft,  ///< the output is a pipe that nobody reads any more
        Stopped,     ///< by Job::stop()
    };

    Kind kind = Kind::Done;
    SerialRedo redo;
    bool computed = false;  ///< all of the output had been made
};

/// Runs the job to its end, on the calling thread. Throws os::Error if a rank has failed.
Ending execute(Job& job, Source& source, Outlet& outlet);

/// The job's totals, where a stage that only copies has those of its neighbours.
std::vector<StageTotals> final_totals(const Job& job);

}  // namespace kq::exec
