#pragma once

#include "cli/takeover/intake.hpp"
#include "mpi-exec/execute.hpp"

/// What a finished job showed about the worth of splitting, kept in the cache for the next run.
namespace kq::cli {

struct JobEnd {
    bool reader_left = false;
    uint64_t written = 0;  ///< bytes of output
    double seconds = 0;    ///< the job's own time
};

/// Remembers each stage's cost, and a stream on which the job gained nothing.
void learn_from(Services& services, Members members, const Intake& intake, const exec::Job& job, const JobEnd& end);

/// Remembers that these stages gain nothing on this stream, in this pipeline, with this many slots.
void note_no_gain(Services& services, Members members, const Intake& intake);

/// How many of the leading stages are remembered so.
size_t had_no_gain(Services& services, Members members, const Intake& intake);

}  // namespace kq::cli
