#pragma once

#include <atomic>
#include <exception>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <thread>
#include <vector>

#include "mpi-exec/cluster/file_comparison.hpp"
#include "mpi-exec/cluster/packed.hpp"
#include "mpi-exec/queue.hpp"
#include "os/mutex.hpp"
#include "plan/plan.hpp"

namespace kq::exec {

/// Thrown when the pieces can't give the serial result, so the stages must run again, serially.
struct SerialRedo {
    uint32_t stage = 0;
    Reason why;
    bool lasting = false;  ///< the same input would meet it again
};

/// What a stage did in a job.
struct StageTotals {
    uint64_t pieces = 0;
    uint64_t input_bytes = 0;
    uint64_t output_bytes = 0;
    double seconds = 0;         ///< of all slots together
    std::optional<int> status;  ///< nothing: it hasn't run
    uint64_t audits = 0;        ///< seams at which its law was seen to hold
    uint64_t moved_seams = 0;   ///< audits that it failed
    double audit_seconds = 0;   ///< not among `seconds`
    uint64_t files = 0;         ///< that it is done with, if it is divided
};

/// Something that a slot did, for the timeline.
struct Event {
    std::string name;
    int rank = 0;
    uint32_t slot = 0;
    double started = 0;
    double seconds = 0;
};

class Outlet;

/// One plan at work on the cluster. Each node of its graph is a thread on rank 0 that steers tasks: it sees where bytes
/// are and what stands at the seams, but seldom the bytes. Thread-safe.
class Job {
public:
    using Recorder = std::function<void(Event)>;

    Job(Cluster& cluster, plan::Plan plan, plan::Options options, Recorder recorder = {},
        SideFilesByHost side_files = {});
    ~Job();

    Cluster& cluster() { return cluster_; }
    BlobFetcher& fetcher() { return cluster_.rank().fetcher(); }
    const plan::Plan& plan() const { return plan_; }
    const plan::Options& options() const { return options_; }
    const combine::Law& law(size_t stage) const { return specs_[stage].law; }

    /// Has some slot do the task. If that has a field `stage`, its time counts as that stage's.
    template <class Task>
    Pending<typename Task::Result> submit(Task task, Affinity affinity = {}) {
        std::optional<uint32_t> stage;
        if constexpr (requires { task.stage; }) stage = task.stage;
        constexpr bool is_remakable = requires {
            Task::kIsRemakable;
        };
        return submit_order({id_, Task::kName, take_apart(std::move(task)), affinity, is_remakable}, stage)
            .then(put_together<typename Task::Result>);
    }

    /// Runs `body` on a thread, to fill the queue that is returned. An exception stops the job. The queue holds
    /// `capacity` items; by default enough to keep every slot busy.
    template <class T>
    Queue<T>& start(std::function<void(Queue<T>&)> body, size_t capacity = 0) {
        auto owned = std::make_unique<Queue<T>>(stopped_, capacity != 0 ? capacity : options_.slots * 3 / 2);
        Queue<T>& queue = *owned;
        start_thread(std::move(owned), [&queue, body = std::move(body)] { body(queue); });
        return queue;
    }

    /// Ends the tasks and threads soon. The first cause is kept.
    void stop(std::exception_ptr cause);
    bool stopped() const { return stopped_; }
    /// Waits for the threads, and returns the cause of stop(), if any.
    std::exception_ptr join();

    /// Lets `change` add to a stage's totals.
    void count(size_t stage, const std::function<void(StageTotals&)>& change);
    std::vector<StageTotals> totals() const;
    /// Where a Copy node writes. They are added before the job starts.
    std::multimap<uint32_t, Outlet*> copies;  // by stage

    /// From now on the input can't be read again, so nothing is gained by giving up when memory is short.
    void note_no_redo() { can_be_redone_ = false; }
    /// The size of the folded table that the output is made from, or 0.
    uint64_t table_bytes() const { return table_bytes_; }
    void set_table_bytes(uint64_t bytes) { table_bytes_ = bytes; }

private:
    Pending<Packed> submit_order(TaskOrder order, std::optional<uint32_t> stage);
    TaskReply await(TaskOrder order, std::future<TaskEnd> coming);
    void report(const TaskReply& failed);
    void record(const std::string& kind, const Activity& activity) const;
    std::string place_of(const TaskReply& reply) const;
    void start_thread(std::unique_ptr<AnyQueue> queue, std::function<void()> body);

    Cluster& cluster_;
    const plan::Plan plan_;
    const plan::Options options_;
    const Recorder recorder_;
    const std::vector<StageSpec> specs_;
    const SideFilesByHost side_files_;  // for their claims
    const uint64_t id_;
    FileComparison files_{cluster_, id_};
    std::atomic<bool> stopped_ = false;
    std::atomic<bool> can_be_redone_ = true;
    std::atomic<uint64_t> table_bytes_ = 0;

    mutable os::Mutex mutex_;
    std::exception_ptr cause_ KQ_GUARDED_BY(mutex_);
    std::vector<StageTotals> totals_ KQ_GUARDED_BY(mutex_);
    std::vector<std::unique_ptr<AnyQueue>> queues_ KQ_GUARDED_BY(mutex_);
    std::vector<std::thread> threads_ KQ_GUARDED_BY(mutex_);
};

}  // namespace kq::exec
