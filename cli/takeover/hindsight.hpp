#pragma once

#include "cli/takeover/intake.hpp"
#include "mpi-exec/execute.hpp"

/// What a finished job showed about the worth of splitting, kept in the cache for the next run.
namespace kq::cli {

/// Remembers each stage's cost, and a stream on which the job gained nothing. `seconds` is the job's own time.
void learn_from(Services& services, Members members, const Intake& intake, const exec::Job& job, bool reader_left,
                double seconds);

/// Remembers that these stages gain nothing on this stream, in this pipeline, with this many slots.
void note_no_gain(Services& services, Members members, const Intake& intake);

/// How many of the leading stages are remembered so.
size_t had_no_gain(Services& services, Members members, const Intake& intake);

}  // namespace kq::cli
