#include "mpi-exec/ops/spread.hpp"

#include <unistd.h>

#include <algorithm>
#include <set>

#include "mpi-exec/cluster/packed.hpp"

namespace kq::exec {
namespace {

/// The first rank of each host that has other files than rank 0's host.
std::vector<int> keepers_of(const std::vector<Peer>& peers) {
    std::vector<int> keepers;
    std::set<std::string> hosts{peers[0].host};
    for (int rank = 0; rank < std::ssize(peers); ++rank) {
        if (peers[rank].no_sandbox.empty() && hosts.insert(peers[rank].host).second) keepers.push_back(rank);
    }
    return keepers;
}

}  // namespace

Span KeepTask::perform(Slot& slot) const {
    const BlobPtr blob = slot.keep(file);
    Span kept = slot.hand_in({{{blob->fd(), 0, file.content.size}}, {blob}}).spans.at(0);
    kept.file = name_on_this_node(*blob);
    return kept;
}

std::string path_for_others(int fd) {
    return "/proc/" + std::to_string(getpid()) + "/fd/" + std::to_string(fd);
}

FileName name_on_this_node(const Blob& blob) {
    return {path_for_others(blob.fd()), os::FileIdentity::of(blob.fd())};
}

/// In each round, every node that has the files passes them to one that hasn't, so no link carries them often.
SideFilesByHost spread_side_files(Cluster& cluster, const std::vector<SideFile>& files) {
    const std::vector<Peer>& peers = cluster.rank().peers();
    SideFilesByHost by_host{{peers[0].host, files}};
    const auto is_large = [](const SideFile& file) { return file.content.blob != 0; };
    const std::vector<int> keepers = keepers_of(peers);
    if (keepers.empty() || std::ranges::none_of(files, is_large)) return by_host;
    const uint64_t errand = cluster.open({}, {});
    std::vector<std::string> holders{peers[0].host};
    for (size_t next = 0; next < keepers.size();) {
        std::vector<std::pair<SideFile*, std::future<TaskEnd>>> coming;
        for (size_t from = 0, count = holders.size(); from < count && next < keepers.size(); ++from, ++next) {
            std::vector<SideFile>& own = by_host[peers[keepers[next]].host] = by_host[holders[from]];
            holders.push_back(peers[keepers[next]].host);
            for (SideFile& file : own) {
                if (!is_large(file)) continue;
                TaskOrder order{errand, KeepTask::kName, take_apart(KeepTask{file}), {keepers[next], true}};
                coming.emplace_back(&file, cluster.submit(std::move(order)));
            }
        }
        // A node that couldn't keep a file meets the same trouble with its first piece, and reports it then.
        for (auto& [file, end] : coming) {
            TaskReply reply = end.get().reply;
            if (reply.failure.fate == Fate::Done) file->content = put_together<Span>(std::move(reply.result));
        }
    }
    cluster.close(errand);
    return by_host;
}

}  // namespace kq::exec
