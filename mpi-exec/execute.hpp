#pragma once

#include <string>
#include <vector>

#include "mpi-exec/job.hpp"
#include "mpi-exec/outlet.hpp"
#include "mpi-exec/source.hpp"

namespace kq::exec {

struct Ending {
    enum class Kind : uint8_t {
        Done,
        Refused,     ///< the stages must run again, serially
        ReaderLeft,  ///< the output is a pipe that nobody reads any more
        Stopped,     ///< by Job::stop()
    };

    Kind kind = Kind::Done;
    Refusal refusal;
    bool computed = false;  ///< all of the output had been made
};

/// Runs the job to its end, on the calling thread. Throws os::Error if a rank has failed.
Ending execute(Job& job, Source& source, Outlet& outlet);

/// The job's totals, where a stage that only copies has those of its neighbours.
std::vector<StageTotals> final_totals(const Job& job);

/// How each stage would have ended under bash, if each dies of SIGPIPE when it writes to a pipe without a reader.
std::vector<os::Status> statuses(const Job& job, const Ending& ending, const Outlet& outlet);

}  // namespace kq::exec
