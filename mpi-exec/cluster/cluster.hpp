#pragma once

#include <atomic>
#include <future>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "mpi-exec/cluster/rank.hpp"
#include "mpi-exec/cluster/scheduler.hpp"

namespace kq::exec {

/// Thrown in a job's threads once the job has been stopped.
struct Stopped {};

/// Rank 0's way to the slots of all ranks: the Scheduler, joined to the real transport and clock. Thread-safe.
/// The spans that it gives out carry their claims, so a blob is dropped once rank 0 has let go of all of them.
class Cluster {
public:
    explicit Cluster(Rank& rank);
    Cluster(const Cluster&) = delete;
    ~Cluster();

    Rank& rank() { return rank_; }
    size_t slots() const;

    /// The caller keeps the side files' spans for as long as the job is open.
    uint64_t open(std::vector<StageSpec> stages, SideFilesByHost side_files);
    /// Cancels the job's tasks. Those that run now still get their reply.
    void close(uint64_t job);
    /// Gives the rank no more of the job's tasks, except pinned ones. Each `why` is logged once for a host.
    void exclude(uint64_t job, int rank, const std::string& why = "");
    /// The digests that have come with the rank's replies since the last call. Nothing once the job is closed.
    std::optional<std::vector<FileDigest>> take_digests(uint64_t job, int rank);

    std::future<TaskEnd> submit(TaskOrder order);

    /// `on_end` may be called on the transport's thread, so it must not wait.
    void submit(TaskOrder order, std::function<void(TaskEnd)> on_end);
    /// Makes a blob of rank 0's readable on every rank, for as long as a copy of the span lives.
    Span publish(BlobPtr blob, uint64_t offset, uint64_t size);
    /// Lets the piece's blobs go, as far as they can be made again if a task should read it. Only a task may, from now
    /// on. Returns how many of its bytes still take room.
    uint64_t loosen(Piece& piece);

    /// Waits until no task is left.
    void drain();

    /// The bytes that all streams together keep for a serial run.
    std::atomic<uint64_t> kept_bytes = 0;

private:
    class State;

    Rank& rank_;
    std::shared_ptr<State> state_;  // shared with the claims, which may outlive the cluster, though not the rank
};

}  // namespace kq::exec
