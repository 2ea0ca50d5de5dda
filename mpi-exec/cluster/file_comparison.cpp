#include "mpi-exec/cluster/file_comparison.hpp"

#include "os/known_digests.hpp"

namespace kq::exec {

std::optional<std::string> FileComparison::difference_on(int rank) {
    if (!cluster_.rank().peers()[rank].foreign) return std::nullopt;
    const os::Lock lock(mutex_);
    if (const auto known = differences_.find(rank); known != differences_.end()) return known->second;
    const std::optional<std::vector<FileDigest>> digests = cluster_.take_digests(job_, rank);
    if (!digests) throw Stopped{};
    for (const auto& [path, digest] : *digests) {
        if (own_digest(path) == digest) continue;
        return differences_[rank] = path + (digest == 0 ? " is missing there" : " is different there");
    }
    return std::nullopt;
}

uint64_t FileComparison::own_digest(const std::string& path) {
    const auto known = own_digests_.find(path);
    return known != own_digests_.end() ? known->second : own_digests_[path] = os::content_digest(path);
}

}  // namespace kq::exec
