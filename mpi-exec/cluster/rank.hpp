#pragma once

#include <functional>
#include <memory>
#include <string>
#include <thread>
#include <unordered_map>
#include <vector>

#include "mpi-exec/cluster/blob_fetcher.hpp"
#include "mpi-exec/cluster/local_job.hpp"
#include "mpi-exec/cluster/memory_watch.hpp"
#include "mpi-exec/cluster/message.hpp"
#include "mpi-exec/cluster/peers.hpp"
#include "mpi-exec/cluster/store.hpp"
#include "mpi-exec/cluster/transport.hpp"
#include "os/channel.hpp"
#include "os/disposer.hpp"
#include "os/mutex.hpp"

namespace kq::exec {

class Slot;

/// Does a task of the named kind, and returns its result. Throws TaskFailure or os::Error.
using Performer = Packed (*)(Slot& slot, const std::string& kind, Packed task);

/// One process of the job: its slots, its blobs, and its end of the transport. Every rank constructs one at once.
class Rank {
public:
    Rank(std::unique_ptr<Transport> transport, RankOptions options, Performer perform);
    ~Rank();

    int number() const { return transport_->rank(); }
    const std::vector<Peer>& peers() const { return peers_; }
    Store& store() { return store_; }
    BlobFetcher& fetcher() { return fetcher_; }

    /// Seconds since the ranks met.
    double clock() const;

    /// Any thread may call. A message to this rank itself isn't serialized.
    void send(int to, Message message);

    /// For ranks other than 0: does tasks until rank 0 says that the script has ended.
    void serve();

    /// For rank 0: who gets the results of tasks. It is called on the transport's thread or a slot's.
    void on_reply(std::function<void(TaskReply)> handler) { on_reply_ = std::move(handler); }

    /// For rank 0, once no task is left: ends every rank's service, and returns what each did.
    std::vector<Usage> dismiss();

private:
    /// Runs on the thread that sends the heartbeats, so it must not read, write or close a file.
    void accept(int from, Message message);
    void enqueue(TaskRequest request);
    void work(uint32_t slot);
    TaskReply attempt(LocalJob& job, TaskRequest request);
    void note_memory(bool is_short);
    void stop_slots();
    Usage usage();

    RankOptions options_;
    Performer perform_;
    std::unique_ptr<Transport> transport_;
    std::optional<os::MemoryLimit> memory_limit_ = os::MemoryLimit::find();
    std::vector<Peer> peers_;
    double met_at_;
    Store store_;
    os::Disposer disposer_;  // after store_, which its blobs refer to
    BlobFetcher fetcher_;
    std::function<void(TaskReply)> on_reply_;

    os::Mutex mutex_;
    std::unordered_map<uint64_t, std::shared_ptr<LocalJob>> jobs_ KQ_GUARDED_BY(mutex_);
    std::vector<std::thread> slots_ KQ_GUARDED_BY(mutex_);  // started as tasks arrive, since most scripts are small
    Usage done_ KQ_GUARDED_BY(mutex_);
    std::atomic<size_t> unanswered_ = 0;  // requests
    os::Channel<std::pair<TaskRequest, std::shared_ptr<LocalJob>>> requests_;
    os::Channel<std::pair<int, Usage>> farewells_;
    std::optional<MemoryWatch> memory_watch_;  // started with the first slot
};

}  // namespace kq::exec
