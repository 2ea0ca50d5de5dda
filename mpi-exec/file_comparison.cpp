#include "mpi-exec/file_comparison.hpp"

#include "mpi-exec/job.hpp"
#include "os/known_digests.hpp"

namespace kq::exec {

std::optional<std::string> FileComparison::difference_on(int rank) {
    if (!cluster_.rank().peers()[rank].foreign) return std::nullopt;
    const std::lock_guard lock(mutex_);
    if (const auto known = differences_.find(rank); known != differences_.end()) return known->second;
    const std::optional<std::vector<Stamp>> stamps = cluster_.take_stamps(job_, rank);
    if (!stamps) throw Stopped{};
    for (const Stamp& stamp : *stamps) {
        if (own_digest(stamp.path) == stamp.digest) continue;
        return differences_[rank] = stamp.path + (stamp.digest == 0 ? " is missing there" : " is different there");
    }
    return std::nullopt;
}

uint64_t FileComparison::own_digest(const std::string& path) {
    const auto known = own_digests_.find(path);
    return known != own_digests_.end() ? known->second : own_digests_[path] = os::content_digest(path);
}

}  // namespace kq::exec
