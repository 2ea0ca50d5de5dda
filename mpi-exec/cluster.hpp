#pragma once

#include <condition_variable>
#include <future>
#include <list>
#include <map>
#include <mutex>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "mpi-exec/rank/rank.hpp"

namespace kq::exec {

struct Placement {
    int home = -1;         ///< the rank that holds the task's data. An idle rank may take the task from a busy home
    bool pinned = false;   ///< only `home` will do
    bool insists = false;  ///< it runs even when memory is short there
};

/// A host that has no entry uses that of rank 0's.
using SideFilesByHost = std::map<std::string, std::vector<SideFile>>;

/// Rank 0's view of all slots: it gives each task to a rank when that rank has a free one. Thread-safe.
class Cluster {
public:
    explicit Cluster(Rank& rank);
    ~Cluster();

    Rank& rank() { return rank_; }
    size_t slots() const;

    /// A rank hears of the job with its first task.
    uint64_t open(std::vector<StageSpec> stages, SideFilesByHost side_files);

    /// Cancels the job's tasks. Those that run now still get their reply.
    void close(uint64_t job);

    /// Gives the rank no more of the job's tasks, except pinned ones. Each `why` is logged once for a host.
    void exclude(uint64_t job, int rank, const std::string& why);

    std::future<Result> submit(uint64_t job, Task task, Placement placement);

    /// Makes a blob of rank 0's readable on every rank, for as long as a copy of the span lives.
    Span publish(BlobPtr blob, uint64_t offset, uint64_t size);

    /// The bytes that all streams together keep for a serial run.
    std::atomic<uint64_t> kept_bytes = 0;

    /// Waits until no task runs.
    void drain();

private:
    struct Order {
        uint64_t job = 0;
        Task task;  ///< kept until the reply, since its spans keep their blobs alive
        Placement placement;
        std::promise<Result> result;
    };
    struct OpenedJob {
        std::vector<StageSpec> stages;
        SideFilesByHost side_files;
        std::vector<bool> told;
        std::vector<bool> excluded;
    };
    struct Load {
        uint32_t running = 0;
        uint64_t given = 0;
    };

    void accept(Reply reply);
    bool is_free(int rank) const;
    bool may_run(const Order& order, int rank) const;
    int choose_rank(const Order& order) const;
    void refill(int rank);
    void dispatch(Order order, int rank);
    void claim(Span& span);

    Rank& rank_;
    std::mutex mutex_;
    std::condition_variable idle_;
    std::unordered_map<uint64_t, OpenedJob> jobs_;
    std::list<Order> waiting_;
    std::unordered_map<uint64_t, Order> running_;
    std::vector<Load> loads_;
    std::unordered_set<std::string> warnings_;
    uint64_t last_id_ = 0;
};

}  // namespace kq::exec
