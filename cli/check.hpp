#pragma once

#include <string>
#include <vector>

#include "cli/options.hpp"
#include "mpi-exec/cluster/rank.hpp"

/// `kq-mpi --check`: what each node has, and what to change.
namespace kq::cli {

/// What a rank finds around it, beyond what it always tells the others.
struct NodeFacts {
    std::string sandbox;  ///< empty if it has none
    std::string scratch_system;
    uint64_t scratch_room = 0;
    std::string folder_system;
    uint64_t folder = 0;  ///< equal where the current folder is one and the same
    uint32_t machine_cpus = 0;
    bool has_shfmt = false;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(sandbox, scratch_system, scratch_room, folder_system, folder, machine_cpus, has_shfmt);
    }
};

NodeFacts look_around(const Options& options);

struct Checkup {
    std::string text;
    bool can_work = true;  ///< every rank can start and run commands
};

/// Each peer's `facts` are its packed NodeFacts.
Checkup check_nodes(const std::vector<exec::Peer>& peers);

}  // namespace kq::cli
