#pragma once

#include <limits>
#include <map>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "mpi-exec/cluster/lineage.hpp"
#include "mpi-exec/cluster/peers.hpp"

namespace kq::exec {

/// A host that has no entry uses that of rank 0's.
using SideFilesByHost = std::map<std::string, std::vector<SideFile>>;

/// How a task ended.
struct TaskEnd {
    TaskReply reply;                         ///< to its last attempt
    std::vector<TaskReply> failed_attempts;  ///< before that one
};

/// What the scheduler does about ranks and messages that are lost. By default, nothing.
struct Recovery {
    /// A lost blob is made again. That keeps every task that a live blob descends from, so for a tree of joins rank 0's
    /// memory grows with the number of pieces.
    bool remakes = false;
    /// An attempt that has had no reply for this many seconds is overdue.
    double patience = std::numeric_limits<double>::infinity();
};

/// Decides which rank does each task, and when it is tried again. It has no thread, no clock and no connection: a
/// caller tells it what has happened and when, and it answers through an Outbox. Not thread-safe.
///
/// A task is in one of three states until it is finished, which happens exactly once:
///
///     blocked   a blob that it reads has been lost, and is being made again by the task that first made it
///     waiting   for a free slot on a rank that may run it
///     running   its latest attempt has been sent to a rank
///
/// No task waits while a rank that may run it has a free slot. A rank is sent no more attempts than it has slots,
/// not counting overdue ones, nor guesses, which never keep another task waiting. Of a task's attempts the first that
/// is done counts, and only the latest can fail it.
class Scheduler {
public:
    /// Neither call may call the scheduler back.
    class Outbox {
    public:
        virtual ~Outbox() = default;
        virtual void send(int rank, Message message) = 0;
        /// If the result has a blob, the receiver has a claim on it, and must release() that.
        virtual void finish(uint64_t task, TaskEnd end) = 0;
    };

    Scheduler(std::vector<Peer> peers, Outbox& outbox, Recovery recovery = {});

    /// Returns the job's id. A rank hears of the job with its first task.
    uint64_t open(std::vector<StageSpec> stages, SideFilesByHost side_files);
    /// Cancels the job's tasks. One that is running is finished by its reply, since it may still be writing.
    void close(uint64_t job, double now);
    /// Gives the rank no more of the job's tasks, except pinned ones.
    void exclude(uint64_t job, int rank);

    /// An id for a task, so that the caller can be ready for its end before it is submitted.
    uint64_t new_task() { return ++last_id_; }
    /// The caller must have a claim on each blob that the task reads.
    void submit(uint64_t task, TaskOrder order, double now);
    void accept(TaskReply reply, double now);

    /// Returns the id for a blob of rank 0's that no task made. The caller has a claim on it.
    uint64_t adopt_blob();
    void release(uint64_t blob);

    /// A weaker claim, on a blob that can be made again: it may be read later, but needn't be kept until then.
    bool remember(uint64_t blob) { return lineage_.remember(blob); }
    void forget(uint64_t blob) { lineage_.forget(blob); }

    /// Tries the tasks whose attempts are overdue again.
    void tick(double now);
    /// The rank has gone, with its blobs and its attempts. It is never rank 0.
    void lose(int rank, double now);
    /// A lost rank is back, and knows nothing.
    void rejoin(int rank, double now);

    bool is_idle() const { return tasks_.empty(); }
    const Lineage& lineage() const { return lineage_; }

private:
    struct OpenedJob {
        std::vector<StageSpec> stages;
        SideFilesByHost side_files;
        std::vector<bool> told;      // by rank
        std::vector<bool> excluded;  // by rank
    };
    struct Task {
        std::shared_ptr<const TaskOrder> order;
        Affinity affinity;
        uint64_t remakes = 0;  // not 0: it is the scheduler's own, and makes this blob again
        uint64_t running = 0;  // its latest attempt; 0 while it is blocked or waiting
        std::vector<TaskReply> failed_attempts;
    };
    struct Attempt {
        uint64_t task = 0;
        int rank = 0;
        double started = 0;
        bool is_overdue = false;  // so it is taken to hold no slot
        bool is_guess = false;
    };
    struct Load {
        bool is_present = true;
        uint32_t running = 0;
        uint64_t given = 0;
        uint32_t guessing = 0;

        uint32_t& count_of(bool is_guess) { return is_guess ? guessing : running; }
    };

    void add_task(uint64_t id, Task task, double now);
    void start(uint64_t id, double now);
    bool remake(uint64_t blob, double now);
    bool retries(Task& task, const TaskReply& reply);
    void finish(uint64_t id, TaskReply reply, double now);
    void finish_remake(uint64_t blob, const TaskReply& reply, double now);
    void discard(const TaskReply& reply);
    void send_drop(const Lineage::Copy& copy);

    bool is_free(int rank, bool for_guess) const;
    bool may_run(const Task& task, int rank) const;
    int choose_rank(const Task& task) const;
    void refill(int rank, double now);
    void dispatch(uint64_t id, int rank, double now);

    const std::vector<Peer> peers_;
    Outbox& outbox_;
    const Recovery recovery_;
    std::vector<Load> loads_;
    std::unordered_map<uint64_t, OpenedJob> jobs_;
    std::unordered_map<uint64_t, Task> tasks_;
    std::set<uint64_t> blocked_;
    std::set<uint64_t> waiting_;  // the oldest first, since outputs are used in order
    std::map<uint64_t, Attempt> attempts_;
    std::set<uint64_t> being_remade_;
    Lineage lineage_;
    uint64_t last_id_ = 0;  // of jobs, tasks, attempts and blobs alike
};

}  // namespace kq::exec
