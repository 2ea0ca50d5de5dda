#pragma once

#include <string>

#include "mpi-exec/job.hpp"

namespace kq::exec {

/// Starts a thread or two for each node, and returns the queue that leads into the graph's Write. `given` are the
/// queues that its Read nodes stand for.
PieceQueue& start_graph(Job& job, const plan::Graph& graph, const Inputs& given);

/// The Performer for the tasks of all operations.
Packed perform_task(Slot& slot, const std::string& kind, Packed task);

}  // namespace kq::exec
