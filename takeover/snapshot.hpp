#pragma once

#include <map>
#include <string>
#include <vector>

#include "mpi-exec/cluster/cluster.hpp"

/// A side file is one that a stage reads beside its input: patterns, a program, settings, a table. Under bash it is
/// read once, and here once for each piece, perhaps after the script or the stage's own output has changed it. So rank
/// 0 keeps a copy from when the stage began, and the sandbox shows that copy under the file's name, on every node.
namespace kq::takeover {

/// The side files of one stage, as they were when it began. One thread at a time uses it.
class Snapshot {
public:
    Snapshot(exec::Cluster& cluster, os::Command command) : cluster_(cluster), command_(std::move(command)) {}

    /// Keeps those of these files that are the user's, and not a part of an installed program. A large one is only
    /// held open until copies() is called. Throws os::Error.
    void add(const std::vector<std::string>& files_read);

    /// For the stage at this index of a plan.
    std::vector<exec::SideFile> copies(uint32_t stage);

    struct Restored {
        std::vector<std::string> argv;  ///< names the old content of each file that has changed; empty if none has
        std::string lost;               ///< a file that has changed, and that no argument names
    };
    /// What a serial run, outside the sandbox, needs in order to see the files as they were.
    Restored restore() const;

private:
    struct Kept {
        os::Fd original;
        os::FileIdentity identity;
        exec::BlobPtr copy;
    };

    bool is_named(const std::string& path) const;
    void copy(Kept& kept);
    static bool has_changed(const std::string& path, const Kept& kept);

    exec::Cluster& cluster_;
    os::Command command_;
    std::map<std::string, Kept> files_;
};

}  // namespace kq::takeover
