#pragma once

#include <vector>

#include "cli/options.hpp"
#include "launch/launcher.hpp"
#include "launch/signal_relay.hpp"
#include "mpi-exec/cluster/rank.hpp"

namespace kq::cli {

/// Rank 0's part: runs the script, and dismisses the other ranks however that ends. `inherited` are the descriptors
/// that kq-mpi was started with. Returns how the script ended. Throws os::Error for a failure of kq-mpi itself.
os::Status lead(exec::Rank& rank, const Options& options, const launch::Launch& launch,
                const std::vector<int>& inherited, launch::SignalRelay& signals);

/// Kills the script, if one runs, so that it can't go on while the launcher ends its commands. Any thread may call.
void kill_script();

/// Pieces, sorted runs and operands each hold a descriptor open.
void raise_descriptor_limit();

}  // namespace kq::cli
