#pragma once

#include "mpi-exec/job.hpp"

namespace kq::exec {

/// Its output is a queue of SortedRuns, in the order of their keys.
AnyQueue& start_node(Job& job, const plan::Partition& node, const Inputs& inputs);

}  // namespace kq::exec
