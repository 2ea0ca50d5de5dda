#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <unordered_map>
#include <vector>

#include "mpi-exec/message.hpp"
#include "mpi-exec/rank/courier.hpp"
#include "mpi-exec/rank/local_job.hpp"
#include "mpi-exec/rank/memory_watch.hpp"
#include "mpi-exec/rank/store.hpp"
#include "mpi-exec/transport.hpp"
#include "os/channel.hpp"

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

/// One process of the job: its slots, its blobs, and its end of the transport. Every rank constructs one at once.
class Rank {
public:
    Rank(std::unique_ptr<Transport> transport, RankOptions options);
    ~Rank();

    int number() const { return transport_->rank(); }
    const std::vector<Peer>& peers() const { return peers_; }
    Store& store() { return store_; }
    Courier& courier() { return courier_; }

    /// Seconds since the ranks met.
    double clock() const;

    /// Any thread may call. A message to this rank itself isn't serialized.
    void send(int to, Message message);

    /// For ranks other than 0: does tasks until rank 0 says that the script has ended.
    void serve();

    /// For rank 0: who gets the results of tasks. It is called on the transport's thread or a slot's.
    void on_reply(std::function<void(Reply)> handler) { on_reply_ = std::move(handler); }

    /// For rank 0, once no task is left: ends every rank's service, and returns what each did.
    std::vector<Usage> dismiss();

private:
    void accept(int from, Message message);
    void enqueue(Request request);
    void work(uint32_t slot);
    Result attempt(LocalJob& job, const Request& request);
    void note_memory(bool is_short);
    void stop_slots();
    Usage usage();

    RankOptions options_;
    std::unique_ptr<Transport> transport_;
    std::optional<os::MemoryLimit> memory_limit_ = os::MemoryLimit::find();
    std::vector<Peer> peers_;
    double met_at_;
    Store store_;
    Courier courier_;
    std::function<void(Reply)> on_reply_;

    std::mutex mutex_;  // guards the next three
    std::unordered_map<uint64_t, std::shared_ptr<LocalJob>> jobs_;
    std::vector<std::thread> slots_;  // started as tasks arrive, since most scripts are small
    Usage done_;
    os::Channel<std::pair<Request, std::shared_ptr<LocalJob>>> requests_;
    os::Channel<std::pair<int, Usage>> farewells_;
    std::optional<MemoryWatch> memory_watch_;  // started with the first slot
};

}  // namespace kq::exec
