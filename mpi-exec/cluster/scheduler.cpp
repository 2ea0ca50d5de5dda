#include "mpi-exec/cluster/scheduler.hpp"

#include <algorithm>
#include <utility>

namespace kq::exec {
namespace {

/// The blob that an attempt has made, if it has.
std::optional<Lineage::Copy> copy_made_by(const TaskReply& reply) {
    const auto span = std::ranges::find(reply.result.spans, reply.attempt, &Span::blob);
    if (span == reply.result.spans.end() || span->blob == 0) return std::nullopt;
    return Lineage::Copy{span->rank, span->blob, span->offset};
}

}  // namespace

Scheduler::Scheduler(std::vector<Peer> peers, Outbox& outbox, Recovery recovery)
    : peers_(std::move(peers)), outbox_(outbox), recovery_(recovery), loads_(peers_.size()) {}

uint64_t Scheduler::open(std::vector<StageSpec> stages, SideFilesByHost side_files) {
    OpenedJob job{std::move(stages), std::move(side_files), std::vector<bool>(peers_.size())};
    for (const Peer& peer : peers_) job.excluded.push_back(!peer.no_sandbox.empty());
    jobs_.emplace(++last_id_, std::move(job));
    return last_id_;
}

void Scheduler::close(uint64_t job, double now) {
    const auto closed = jobs_.extract(job);
    if (!closed) return;
    std::vector<uint64_t> unstarted;
    for (const auto& [id, task] : tasks_) {
        if (task.order->job == job && task.running == 0) unstarted.push_back(id);
    }
    for (const uint64_t id : unstarted) {
        if (tasks_.contains(id)) finish(id, {.failure = {Fate::Cancelled}}, now);
    }
    for (int rank = 0; rank < std::ssize(peers_); ++rank) {
        if (closed.mapped().told[rank]) outbox_.send(rank, CloseJob{job});
    }
}

void Scheduler::exclude(uint64_t job, int rank) {
    if (const auto found = jobs_.find(job); found != jobs_.end()) found->second.excluded[rank] = true;
}

void Scheduler::submit(uint64_t task, TaskOrder order, double now) {
    const Affinity affinity = order.affinity;
    add_task(task, {std::make_shared<const TaskOrder>(std::move(order)), affinity}, now);
}

void Scheduler::add_task(uint64_t id, Task task, double now) {
    for (const Span& input : task.order->task.spans) {
        if (input.blob != 0) lineage_.use(input.blob);
    }
    tasks_.emplace(id, std::move(task));
    start(id, now);
}

/// Takes a task as far as it can get now, whatever state it was in.
void Scheduler::start(uint64_t id, double now) {
    Task& task = tasks_.at(id);
    task.running = 0;
    waiting_.erase(id);
    blocked_.erase(id);
    if (!jobs_.contains(task.order->job)) return finish(id, {.failure = {Fate::Cancelled}}, now);
    bool is_blocked = false;
    for (const Span& input : task.order->task.spans) {
        if (input.blob == 0 || lineage_.has_copy(input.blob)) continue;
        is_blocked = true;
        if (remake(input.blob, now)) continue;
        return finish(id, {.failure = {.fate = Fate::Failed, .error = "lost data that can't be made again"}}, now);
    }
    if (task.affinity.home >= 0 && !loads_[task.affinity.home].is_present) task.affinity = {};
    if (is_blocked) {
        blocked_.insert(id);
    } else if (const int rank = choose_rank(task); rank >= 0) {
        dispatch(id, rank, now);
    } else {
        waiting_.insert(id);
    }
}

/// Sees to it that a blob without a copy is being made again. Returns false if it can't be.
bool Scheduler::remake(uint64_t blob, double now) {
    const std::shared_ptr<const TaskOrder> maker = lineage_.maker_of(blob);
    if (maker && being_remade_.insert(blob).second) {
        lineage_.use(blob);
        // The files that the command read on that rank have been compared with rank 0's.
        const Affinity affinity = maker->is_remakable ? Affinity{lineage_.origin_of(blob), true, true} : Affinity{};
        add_task(new_task(), {.order = maker, .affinity = affinity, .remakes = blob}, now);
    }
    return being_remade_.contains(blob);
}

void Scheduler::accept(TaskReply reply, double now) {
    const auto attempt = attempts_.extract(reply.attempt);
    if (!attempt) return discard(reply);
    const auto [id, rank, started, is_overdue, is_guess] = attempt.mapped();
    if (!is_overdue) --loads_[rank].count_of(is_guess);
    const auto task = tasks_.find(id);
    const bool counts =
        task != tasks_.end() && (reply.failure.fate == Fate::Done || task->second.running == reply.attempt);
    if (!counts) {
        discard(reply);
    } else if (retries(task->second, reply)) {
        task->second.failed_attempts.push_back(std::move(reply));
        start(id, now);
    } else {
        finish(id, std::move(reply), now);
    }
    refill(rank, now);
}

/// Whether the fault was the rank's, or may pass. If so, prepares the next attempt.
bool Scheduler::retries(Task& task, const TaskReply& reply) {
    const auto job = jobs_.find(task.order->job);
    if (job == jobs_.end()) return false;
    const int rank = reply.activity.rank;
    const auto was_killed = [](const TaskReply& earlier) { return earlier.failure.fate == Fate::Killed; };
    switch (reply.failure.fate) {
        case Fate::Cancelled:  // the job is open, so the rank hasn't heard of it
            job->second.told[rank] = false;
            return true;
        case Fate::Unfit:  // what rank 0 can't run, bash can't either
            if (rank == 0) return false;
            job->second.excluded[rank] = true;
            job->second.excluded[0] = false;  // it may have been spared, and some rank must do it
            task.affinity = {};
            return true;
        case Fate::Killed: return std::ranges::none_of(task.failed_attempts, was_killed);
        default: return false;
    }
}

void Scheduler::finish(uint64_t id, TaskReply reply, double now) {
    Task task = std::move(tasks_.extract(id).mapped());
    waiting_.erase(id);
    blocked_.erase(id);
    if (task.remakes != 0) {
        finish_remake(task.remakes, reply, now);
    } else {
        const bool keeps_maker = recovery_.remakes || task.order->is_remakable;
        if (const auto copy = copy_made_by(reply)) lineage_.add(*copy, keeps_maker ? task.order : nullptr);
        outbox_.finish(id, {std::move(reply), std::move(task.failed_attempts)});
    }
    for (const Span& input : task.order->task.spans) {
        if (input.blob != 0) release(input.blob);
    }
}

void Scheduler::finish_remake(uint64_t blob, const TaskReply& reply, double now) {
    lineage_.remade(blob, copy_made_by(reply));
    being_remade_.erase(blob);
    for (const uint64_t id : std::set(blocked_)) {
        if (blocked_.contains(id)) start(id, now);
    }
    release(blob);
}

void Scheduler::discard(const TaskReply& reply) {
    if (const auto copy = copy_made_by(reply)) send_drop(*copy);
}

void Scheduler::send_drop(const Lineage::Copy& copy) {
    if (loads_[copy.rank].is_present) outbox_.send(copy.rank, Drop{copy.stored_as});
}

uint64_t Scheduler::adopt_blob() {
    lineage_.add({0, ++last_id_}, nullptr);
    return last_id_;
}

void Scheduler::release(uint64_t blob) {
    if (const auto unused = lineage_.release(blob)) send_drop(*unused);
}

void Scheduler::tick(double now) {
    std::vector<std::pair<uint64_t, uint64_t>> overdue;  // attempts, with their tasks
    for (auto& [id, attempt] : attempts_) {
        if (attempt.is_overdue || now - attempt.started < recovery_.patience) continue;
        attempt.is_overdue = true;
        --loads_[attempt.rank].count_of(attempt.is_guess);
        overdue.emplace_back(id, attempt.task);
    }
    for (const auto& [attempt, id] : overdue) {
        if (tasks_.contains(id) && tasks_.at(id).running == attempt) start(id, now);
    }
    std::erase_if(attempts_,
                  [&](const auto& one) { return one.second.is_overdue && !tasks_.contains(one.second.task); });
    for (int rank = 0; rank < std::ssize(peers_); ++rank) refill(rank, now);
}

void Scheduler::lose(int rank, double now) {
    loads_[rank] = {.is_present = false};
    for (auto& [id, job] : jobs_) job.told[rank] = false;
    lineage_.lose_copies_on(rank);
    std::erase_if(attempts_, [&](const auto& one) { return one.second.rank == rank; });
    // An attempt on another rank can't be counted on either, if it reads from this one.
    const auto is_lost = [&](const Span& input) { return input.blob != 0 && !lineage_.has_copy(input.blob); };
    std::set<uint64_t> stalled;
    for (const auto& [id, task] : tasks_) {
        if (!attempts_.contains(task.running) || std::ranges::any_of(task.order->task.spans, is_lost))
            stalled.insert(id);
    }
    for (const uint64_t id : stalled) blocked_.insert(id);
    waiting_.clear();
    for (const uint64_t id : stalled) {
        if (blocked_.contains(id)) start(id, now);
    }
}

void Scheduler::rejoin(int rank, double now) {
    loads_[rank].is_present = true;
    refill(rank, now);
}

bool Scheduler::is_free(int rank, bool for_guess) const {
    const Load& load = loads_[rank];
    return load.is_present && load.running + (for_guess ? load.guessing : 0) < peers_[rank].slots;
}

bool Scheduler::may_run(const Task& task, int rank) const {
    return task.affinity.pinned ? task.affinity.home == rank : !jobs_.at(task.order->job).excluded[rank];
}

/// The home, or else the free rank that has had least to do. -1 if there is none.
int Scheduler::choose_rank(const Task& task) const {
    const int home = task.affinity.home;
    const bool is_guess = task.order->affinity.is_guess;
    if (home >= 0 && is_free(home, is_guess) && may_run(task, home)) return home;
    const auto burden = [&](int rank) {
        const double slots = peers_[rank].slots;
        return std::pair((loads_[rank].running + loads_[rank].guessing) / slots,
                         static_cast<double>(loads_[rank].given) / slots);
    };
    int best = -1;
    for (int rank = 0; rank < std::ssize(loads_); ++rank) {
        if (is_free(rank, is_guess) && may_run(task, rank) && (best < 0 || burden(rank) < burden(best))) best = rank;
    }
    return best;
}

/// A rank takes a task whose data lies elsewhere only if it has no other.
void Scheduler::refill(int rank, double now) {
    for (const bool for_guess : {false, true}) {
        const auto is_possible = [&](uint64_t id) {
            const Task& task = tasks_.at(id);
            return task.order->affinity.is_guess == for_guess && may_run(task, rank);
        };
        const auto is_own = [&](uint64_t id) {
            const int home = tasks_.at(id).affinity.home;
            return (home == rank || home < 0) && is_possible(id);
        };
        while (is_free(rank, for_guess)) {
            auto next = std::ranges::find_if(waiting_, is_own);
            if (next == waiting_.end()) next = std::ranges::find_if(waiting_, is_possible);
            if (next == waiting_.end()) break;
            dispatch(waiting_.extract(next).value(), rank, now);
        }
    }
}

void Scheduler::dispatch(uint64_t id, int rank, double now) {
    Task& task = tasks_.at(id);
    const TaskOrder& order = *task.order;
    OpenedJob& job = jobs_.at(order.job);
    if (!job.told[rank]) {
        job.told[rank] = true;
        const Peer& peer = peers_[rank];
        const std::string& source = job.side_files.contains(peer.host) ? peer.host : peers_[0].host;
        outbox_.send(rank, OpenJob{order.job, job.stages, peer.foreign, job.side_files[source]});
    }
    ++loads_[rank].count_of(order.affinity.is_guess);
    // Small errands don't count, or a rank that ran them would be passed over for the pieces.
    loads_[rank].given += task.affinity.pinned ? 0 : 1;
    task.running = ++last_id_;
    attempts_.emplace(task.running, Attempt{id, rank, now, false, order.affinity.is_guess});
    TaskRequest request{task.running, order.job, order.kind, {order.task.fields}, order.affinity.insists};
    for (const Span& input : order.task.spans) request.task.spans.push_back(lineage_.locate(input));
    outbox_.send(rank, std::move(request));
}

}  // namespace kq::exec
