#include "mpi-exec/cluster.hpp"

#include <algorithm>

#include "os/log.hpp"

namespace kq::exec {

Cluster::Cluster(Rank& rank) : rank_(rank), loads_(rank.peers().size()) {
    rank_.on_reply([this](Reply reply) { accept(std::move(reply)); });
    for (size_t i = 0; i < loads_.size(); ++i) {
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
    OpenedJob job{std::move(stages), std::move(side_files), std::vector<bool>(loads_.size())};
    for (const Peer& peer : rank_.peers()) job.excluded.push_back(!peer.no_sandbox.empty());
    const std::lock_guard lock(mutex_);
    jobs_.emplace(++last_id_, std::move(job));
    return last_id_;
}

void Cluster::close(uint64_t job) {
    const std::lock_guard lock(mutex_);
    const auto entry = jobs_.extract(job);
    if (!entry) return;
    waiting_.remove_if([&](Order& order) {
        if (order.job == job) order.result.set_value({Verdict::Cancelled});
        return order.job == job;
    });
    for (size_t rank = 0; rank < loads_.size(); ++rank) {
        if (entry.mapped().told[rank]) rank_.send(static_cast<int>(rank), CloseJob{job});
    }
}

void Cluster::exclude(uint64_t job, int rank, const std::string& why) {
    const std::lock_guard lock(mutex_);
    const auto found = jobs_.find(job);
    if (found == jobs_.end()) return;
    found->second.excluded[rank] = true;
    const std::string line = rank_.peers()[rank].host + " gets none of a pipeline's work: " + why;
    if (warnings_.insert(line).second) log::warn("{}", line);
}

std::future<Result> Cluster::submit(uint64_t job, Task task, Placement placement) {
    Order order{job, std::move(task), placement};
    std::future<Result> result = order.result.get_future();
    const std::lock_guard lock(mutex_);
    if (!jobs_.contains(job)) {
        order.result.set_value({Verdict::Cancelled});
    } else if (const int rank = choose_rank(order); rank >= 0) {
        dispatch(std::move(order), rank);
    } else {
        waiting_.push_back(std::move(order));
    }
    return result;
}

Span Cluster::publish(BlobPtr blob, uint64_t offset, uint64_t size) {
    Span span{0, rank_.store().publish(std::move(blob)), offset, size};
    claim(span);
    return span;
}

void Cluster::drain() {
    std::unique_lock lock(mutex_);
    idle_.wait(lock, [&] { return running_.empty(); });
}

void Cluster::claim(Span& span) {
    span.claim = {nullptr,
                  [&rank = rank_, owner = span.rank, blob = span.blob](void*) { rank.send(owner, Drop{blob}); }};
}

void Cluster::accept(Reply reply) {
    for (Span& span : reply.result.output.spans) {
        if (span.blob != 0) claim(span);
    }
    const int rank = reply.result.rank;
    const std::lock_guard lock(mutex_);
    --loads_.at(rank).running;
    refill(rank);
    running_.at(reply.id).result.set_value(std::move(reply.result));
    running_.erase(reply.id);
    if (running_.empty()) idle_.notify_all();
}

bool Cluster::is_free(int rank) const {
    return loads_[rank].running < rank_.peers()[rank].slots;
}

bool Cluster::may_run(const Order& order, int rank) const {
    return order.placement.pinned ? order.placement.home == rank : !jobs_.at(order.job).excluded[rank];
}

/// The home, or else the free rank that has had least to do. -1 if there is none.
int Cluster::choose_rank(const Order& order) const {
    const int home = order.placement.home;
    if (home >= 0 && is_free(home) && may_run(order, home)) return home;
    const auto burden = [&](int rank) {
        const double slots = rank_.peers()[rank].slots;
        return std::pair(loads_[rank].running / slots, static_cast<double>(loads_[rank].given) / slots);
    };
    int best = -1;
    for (int rank = 0; rank < std::ssize(loads_); ++rank) {
        if (is_free(rank) && may_run(order, rank) && (best < 0 || burden(rank) < burden(best))) best = rank;
    }
    return best;
}

void Cluster::refill(int rank) {
    const auto is_own = [&](const Order& order) {
        return (order.placement.home == rank || order.placement.home < 0) && may_run(order, rank);
    };
    auto next = std::ranges::find_if(waiting_, is_own);
    if (next == waiting_.end()) {
        next = std::ranges::find_if(waiting_, [&](const Order& order) { return may_run(order, rank); });
    }
    if (next == waiting_.end()) return;
    dispatch(std::move(*next), rank);
    waiting_.erase(next);
}

void Cluster::dispatch(Order order, int rank) {
    OpenedJob& job = jobs_.at(order.job);
    if (!job.told[rank]) {
        job.told[rank] = true;
        const Peer& peer = rank_.peers()[rank];
        const std::string& source = job.side_files.contains(peer.host) ? peer.host : rank_.peers()[0].host;
        rank_.send(rank, OpenJob{order.job, job.stages, peer.foreign, job.side_files[source]});
    }
    ++loads_[rank].running;
    // Small errands don't count, or a rank that ran them would be passed over for the pieces.
    loads_[rank].given += order.placement.pinned ? 0 : 1;
    rank_.send(rank, Request{++last_id_, order.job, order.task, order.placement.insists});
    running_.emplace(last_id_, std::move(order));
}

}  // namespace kq::exec
