// A claim calls the scheduler when its last copy goes, so no claim may be destroyed under the lock. The scheduler is
// therefore given spans without their claims, and a result gets its claim only once the lock has been released.

#include "mpi-exec/cluster/cluster.hpp"

#include <unordered_set>
#include <utility>

#include "os/log.hpp"

namespace kq::exec {

class Cluster::State final : public std::enable_shared_from_this<State>, private Scheduler::Outbox {
public:
    using Receiver = std::function<void(TaskEnd)>;

    explicit State(Rank& rank) : rank_(rank), scheduler_(rank.peers(), *this) {}

    uint64_t open(std::vector<StageSpec> stages, SideFilesByHost side_files) {
        const os::Lock lock(mutex_);
        const uint64_t job = scheduler_.open(std::move(stages), std::move(side_files));
        digests_[job] = {};
        return job;
    }

    void close(uint64_t job) {
        {
            const os::Lock lock(mutex_);
            digests_.erase(job);
            scheduler_.close(job, rank_.clock());
        }
        deliver();
    }

    /// Returns whether the warning is new.
    bool exclude(uint64_t job, int rank, const std::string& warning) {
        const os::Lock lock(mutex_);
        scheduler_.exclude(job, rank);
        return digests_.contains(job) && warnings_.insert(warning).second;
    }

    std::optional<std::vector<FileDigest>> take_digests(uint64_t job, int rank) {
        const os::Lock lock(mutex_);
        const auto found = digests_.find(job);
        if (found == digests_.end()) return std::nullopt;
        return std::exchange(found->second[rank], {});
    }

    void submit(TaskOrder order, Receiver receiver) {
        {
            const os::Lock lock(mutex_);
            const uint64_t task = scheduler_.new_task();
            receivers_.emplace(task, std::move(receiver));
            scheduler_.submit(task, std::move(order), rank_.clock());
        }
        deliver();
    }

    void accept(TaskReply reply) {
        {
            const os::Lock lock(mutex_);
            if (const auto job = digests_.find(reply.job); job != digests_.end()) {
                for (FileDigest& file : reply.digests) job->second[reply.activity.rank].push_back(std::move(file));
            }
            scheduler_.accept(std::move(reply), rank_.clock());
        }
        deliver();
    }

    uint64_t adopt_blob() {
        const os::Lock lock(mutex_);
        return scheduler_.adopt_blob();
    }

    std::shared_ptr<void> claim_on(uint64_t blob) {
        return {nullptr, [self = shared_from_this(), blob](void*) { self->release(blob); }};
    }

    /// Nothing if the blob can't be made again.
    std::optional<std::shared_ptr<void>> loose_claim_on(uint64_t blob) {
        if (const os::Lock lock(mutex_); !scheduler_.remember(blob)) return std::nullopt;
        return std::shared_ptr<void>(nullptr, [self = shared_from_this(), blob](void*) { self->forget(blob); });
    }

    void drain() {
        os::Lock lock(mutex_);
        while (!receivers_.empty() || delivering_ > 0) lock.wait(delivered_);
    }

private:
    void send(int rank, Message message) override { rank_.send(rank, std::move(message)); }
    void finish(uint64_t task, TaskEnd end) override KQ_REQUIRES(mutex_) { ended_.emplace_back(task, std::move(end)); }

    void release(uint64_t blob) {
        const os::Lock lock(mutex_);
        scheduler_.release(blob);
    }

    void forget(uint64_t blob) {
        const os::Lock lock(mutex_);
        scheduler_.forget(blob);
    }

    /// Hands the ends of tasks to those who wait for them.
    void deliver() {
        std::vector<std::pair<Receiver, TaskEnd>> due;
        {
            const os::Lock lock(mutex_);
            if (ended_.empty()) return;
            for (auto& [task, end] : std::exchange(ended_, {})) {
                due.emplace_back(std::move(receivers_.extract(task).mapped()), std::move(end));
            }
            ++delivering_;
        }
        for (auto& [receiver, end] : std::exchange(due, {})) {
            std::shared_ptr<void> claim;
            for (Span& span : end.reply.result.spans) {
                if (span.blob == 0) continue;
                if (claim.use_count() == 0) claim = claim_on(span.blob);
                span.claim = claim;
            }
            receiver(std::move(end));
        }
        const os::Lock lock(mutex_);
        --delivering_;
        delivered_.notify_all();
    }

    Rank& rank_;
    os::Mutex mutex_;
    std::condition_variable delivered_;
    Scheduler scheduler_ KQ_GUARDED_BY(mutex_);
    std::unordered_map<uint64_t, Receiver> receivers_ KQ_GUARDED_BY(mutex_);  // by task
    std::vector<std::pair<uint64_t, TaskEnd>> ended_ KQ_GUARDED_BY(mutex_);
    int delivering_ KQ_GUARDED_BY(mutex_) = 0;  // threads
    /// By open job, and then by rank.
    std::unordered_map<uint64_t, std::map<int, std::vector<FileDigest>>> digests_ KQ_GUARDED_BY(mutex_);
    std::unordered_set<std::string> warnings_ KQ_GUARDED_BY(mutex_);
};

Cluster::Cluster(Rank& rank) : rank_(rank), state_(std::make_shared<State>(rank)) {
    rank_.on_reply([state = state_](TaskReply reply) { state->accept(std::move(reply)); });
    for (size_t i = 0; i < rank_.peers().size(); ++i) {
        const Peer& peer = rank_.peers()[i];
        if (!peer.no_sandbox.empty()) log::warn("rank {} on {} gets no work: {}", i, peer.host, peer.no_sandbox);
    }
}

Cluster::~Cluster() {
    drain();
}

size_t Cluster::slots() const {
    size_t total = 0;
    for (const Peer& peer : rank_.peers()) total += peer.no_sandbox.empty() ? peer.slots : 0;
    return total;
}

uint64_t Cluster::open(std::vector<StageSpec> stages, SideFilesByHost side_files) {
    for (auto& [host, files] : side_files) {
        for (SideFile& file : files) file.content.claim.reset();
    }
    return state_->open(std::move(stages), std::move(side_files));
}

void Cluster::close(uint64_t job) {
    state_->close(job);
}

void Cluster::exclude(uint64_t job, int rank, const std::string& why) {
    const std::string line = rank_.peers()[rank].host + " gets none of a pipeline's work: " + why;
    // Outside the lock: stderr may block, and the heartbeat's thread needs the lock.
    if (state_->exclude(job, rank, line) && !why.empty()) log::warn("{}", line);
}

std::optional<std::vector<FileDigest>> Cluster::take_digests(uint64_t job, int rank) {
    return state_->take_digests(job, rank);
}

std::future<TaskEnd> Cluster::submit(TaskOrder order) {
    const auto promise = std::make_shared<std::promise<TaskEnd>>();
    submit(std::move(order), [promise](TaskEnd end) { promise->set_value(std::move(end)); });
    return promise->get_future();
}

void Cluster::submit(TaskOrder order, std::function<void(TaskEnd)> on_end) {
    std::vector<std::shared_ptr<void>> claims;  // until the scheduler has counted the task as a user
    claims.reserve(order.task.spans.size());
    for (Span& span : order.task.spans) claims.push_back(std::move(span.claim));
    state_->submit(std::move(order), std::move(on_end));
}

Span Cluster::publish(BlobPtr blob, uint64_t offset, uint64_t size) {
    const uint64_t id = state_->adopt_blob();
    rank_.store().publish(id, std::move(blob));
    return {.blob = id, .offset = offset, .size = size, .claim = state_->claim_on(id)};
}

uint64_t Cluster::loosen(Piece& piece) {
    uint64_t held = 0;
    for (Span& span : piece.spans) {
        if (span.file) continue;
        const auto claim = span.blob != 0 ? state_->loose_claim_on(span.blob) : std::nullopt;
        span.claim = claim.value_or(span.claim);
        span.edges.reset();
        held += claim ? 0 : span.size;
    }
    return held;
}

void Cluster::drain() {
    state_->drain();
}

}  // namespace kq::exec
