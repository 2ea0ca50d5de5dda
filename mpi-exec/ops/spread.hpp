#pragma once

#include <string>
#include <vector>

#include "mpi-exec/cluster/cluster.hpp"
#include "mpi-exec/cluster/slot.hpp"

/// Brings the files that stages read beside their input to each node, once, before a job starts.
namespace kq::exec {

/// Makes a copy of a side file that the other ranks of this node can open.
struct KeepTask {
    static constexpr const char* kName = "keep";
    using Result = Span;

    SideFile file;

    Result perform(Slot& slot) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(file);
    }
};

/// The path under which other processes of this node can open a descriptor of ours.
std::string path_for_others(int fd);
/// With this name, they needn't fetch the blob.
FileName name_on_this_node(const Blob& blob);

/// Copies rank 0's large side files to one rank of each other node, which the node's other ranks then read them from.
/// Returns what each host is to use.
SideFilesByHost spread_side_files(Cluster& cluster, const std::vector<SideFile>& files);

}  // namespace kq::exec
