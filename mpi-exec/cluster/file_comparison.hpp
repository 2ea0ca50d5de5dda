#pragma once

#include <optional>
#include <string>
#include <unordered_map>

#include "mpi-exec/cluster/cluster.hpp"
#include "os/mutex.hpp"

namespace kq::exec {

/// Compares the files that a job's commands read on other ranks with rank 0's. Thread-safe.
///
/// With modules loaded, a command looks for hundreds of files on shared storage before it starts. So a rank digests
/// each path once a job, and rank 0 looks at each once, however many ranks name it. A digest comes with or before the
/// first result that depends on it, and results aren't opened in that order: the Cluster collects digests as they
/// arrive.
class FileComparison {
public:
    FileComparison(Cluster& cluster, uint64_t job) : cluster_(cluster), job_(job) {}

    /// The first difference among all that the rank has read so far. Throws Stopped if the job has been closed.
    std::optional<std::string> difference_on(int rank);

private:
    uint64_t own_digest(const std::string& path) KQ_REQUIRES(mutex_);

    Cluster& cluster_;
    const uint64_t job_;

    os::Mutex mutex_;
    std::unordered_map<std::string, uint64_t> own_digests_ KQ_GUARDED_BY(mutex_);
    std::unordered_map<int, std::string> differences_ KQ_GUARDED_BY(mutex_);  // by rank
};

}  // namespace kq::exec
