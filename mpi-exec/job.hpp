#pragma once

#include <atomic>
#include <exception>
#include <functional>
#include <future>
#include <list>
#include <mutex>
#include <thread>

#include "mpi-exec/cluster.hpp"
#include "mpi-exec/file_comparison.hpp"
#include "os/channel.hpp"
#include "plan/plan.hpp"

namespace kq::exec {

/// Thrown when the pieces can't give the serial result, so the stages must run again, serially.
struct Refusal {
    uint32_t stage = 0;
    Reason why;
    bool lasting = false;  ///< the same input would meet it again
};

/// Thrown in a job's threads once the job has been stopped.
struct Stopped {};

struct StageTotals {
    uint64_t pieces = 0;
    uint64_t input_bytes = 0;
    uint64_t output_bytes = 0;
    double seconds = 0;         ///< of all slots together
    std::optional<int> status;  ///< nothing: it hasn't run
    uint64_t audits = 0;        ///< seams at which its law was seen to hold
    uint64_t moved_seams = 0;   ///< audits that it failed
    double audit_seconds = 0;   ///< not among `seconds`
};

/// Something that a slot did, for the timeline.
struct Event {
    std::string name;
    int rank = 0;
    uint32_t slot = 0;
    double started = 0;
    double seconds = 0;
};

class Job;

/// A piece that may still be in the making.
class Parcel {
public:
    explicit Parcel(Piece ready) : piece_(std::move(ready)) {}

    bool has_task() const { return job_ != nullptr; }

    const Task& task() const { return task_; }

    /// What the task was given to work on.
    const Piece& input() const { return piece_; }

    /// Waits for the task, and repeats it if the fault was the rank's or may pass. Call it once.
    /// Throws Refusal, Stopped, or os::Error if a rank has failed.
    Result open();

    /// Waits for the task, in place of open(), and returns whether it was done.
    bool settle();

private:
    friend Job;

    Piece piece_;
    Job* job_ = nullptr;
    Task task_;
    Placement placement_;
    std::future<Result> result_;
};

/// Carries parcels in stream order from one thread to the next. Both ends throw Stopped once the job has stopped.
class Belt {
public:
    Belt(const Job& job, size_t capacity) : job_(job), parcels_(capacity) {}

    void push(Parcel parcel);
    void push(Piece piece) { push(Parcel(std::move(piece))); }
    std::optional<Parcel> pop();
    std::optional<Piece> next();

    /// Moves all that is to come on this belt to another.
    void forward_to(Belt& out);

private:
    friend Job;

    const Job& job_;
    os::Channel<Parcel> parcels_;
};

/// One plan at work on the cluster: its tasks, the threads on rank 0 that steer them, and their totals. Thread-safe.
class Job {
public:
    using Recorder = std::function<void(Event)>;

    Job(Cluster& cluster, plan::Plan plan, plan::Options options, Recorder recorder = {},
        const std::vector<SideFile>& side_files = {});
    ~Job();

    Cluster& cluster() { return cluster_; }
    Courier& courier() { return cluster_.rank().courier(); }
    const plan::Plan& plan() const { return plan_; }
    const plan::Options& options() const { return options_; }
    const combine::Law& law(size_t stage) const { return specs_[stage].law; }

    /// The result inherits `input`'s weight.
    Parcel submit(Task task, Placement placement = {}, Piece input = {});

    /// Runs `body` on a thread, which fills the belt. An exception stops the job. The belt holds `capacity`
    /// parcels; by default enough to keep every slot busy.
    Belt& start(std::function<void(Belt&)> body, size_t capacity = 0);

    /// Ends the tasks and threads soon. The first cause is kept.
    void stop(std::exception_ptr cause);
    bool stopped() const { return stopped_; }

    /// Waits for the threads, and returns the cause of stop(), if any.
    std::exception_ptr join();

    void count_pieces(size_t first, size_t last, uint64_t pieces);
    void count_moved_seam(size_t stage);
    std::vector<StageTotals> totals() const;

    /// From now on the input can't be read again, so nothing is gained by giving up when memory is short.
    void note_no_redo() { can_be_redone_ = false; }

    /// The size of the folded table that the output is made from, or 0.
    uint64_t table_bytes() const { return table_bytes_; }
    void set_table_bytes(uint64_t bytes) { table_bytes_ = bytes; }

private:
    friend Parcel;

    Result await(Parcel& parcel);
    std::optional<std::string> difference(const Task& task, const Result& result);
    void account(const Task& task, const Result& result);

    Cluster& cluster_;
    const plan::Plan plan_;
    const plan::Options options_;
    const Recorder recorder_;
    const std::vector<StageSpec> specs_;
    const uint64_t id_;
    FileComparison files_{cluster_, id_};
    std::atomic<bool> stopped_ = false;
    std::atomic<bool> can_be_redone_ = true;
    std::atomic<uint64_t> table_bytes_ = 0;

    mutable std::mutex mutex_;
    std::exception_ptr cause_;
    std::vector<StageTotals> totals_;
    std::list<Belt> belts_;
    std::list<std::thread> threads_;
};

}  // namespace kq::exec
