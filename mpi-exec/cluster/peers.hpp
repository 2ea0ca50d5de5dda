#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "mpi-exec/cluster/transport.hpp"
#include "os/memory_limit.hpp"

namespace kq::exec {

struct RankOptions {
    uint32_t slots = 0;   ///< 0: one for each CPU, as far as the memory limit allows
    uint64_t memory = 0;  ///< 0: in proportion to its slots and to that limit
    std::string scratch = "/tmp";
    double peer_timeout = 6;
    /// Ends the process, with a message that names the cause. For when the ranks can no longer stop together.
    std::function<void(const std::string&)> abandon;
    uint32_t cpus = 1;
    std::string facts;  ///< a few bytes for rank 0
};

/// What every rank knows of each rank.
struct Peer {
    std::string host;
    uint32_t slots = 1;
    uint64_t memory = 0;
    bool foreign = false;    ///< its files may not be rank 0's
    std::string trouble;     ///< why it can't start
    std::string no_sandbox;  ///< why it can't run commands
    uint32_t cpus = 1;
    uint64_t memory_share = 0;        ///< of the job's memory limit; 0 if there is none
    bool is_short_of_memory = false;  ///< so it has fewer slots than CPUs
    bool spills_to_memory = false;    ///< its scratch counts against that limit
    std::string facts;
};

/// Every rank calls it at once. They tell each other what they have, and all come to the same list, by rank.
std::vector<Peer> meet(Transport& transport, const RankOptions& options, const std::optional<os::MemoryLimit>& limit);

}  // namespace kq::exec
