#include "mpi-exec/job.hpp"

#include "os/error.hpp"
#include "os/log.hpp"

namespace kq::exec {
namespace {

std::vector<StageSpec> specs_of(const plan::Plan& plan) {
    std::vector<StageSpec> specs;
    specs.reserve(plan.stages.size());
    for (const plan::Stage& stage : plan.stages) {
        specs.push_back({stage.filter, stage.law.value_or(combine::Law{}), stage.copies(), stage.measures.growth,
                         stage.behaviour.stops_early,
                         stage.division ? std::optional(stage.division->law) : std::nullopt});
    }
    return specs;
}

}  // namespace

Job::Job(Cluster& cluster, plan::Plan plan, plan::Options options, Recorder recorder, SideFilesByHost side_files)
    : cluster_(cluster),
      plan_(std::move(plan)),
      options_(options),
      recorder_(std::move(recorder)),
      specs_(specs_of(plan_)),
      side_files_(std::move(side_files)),
      id_(cluster.open(specs_, side_files_)),
      totals_(specs_.size()) {}

Job::~Job() {
    stop(nullptr);
    join();
}

Pending<Packed> Job::submit_order(TaskOrder order, std::optional<uint32_t> stage) {
    const auto coming = std::make_shared<std::future<TaskEnd>>(cluster_.submit(order));
    return Pending<Packed>::made_by([this, order = std::move(order), coming, stage]() mutable {
        const std::string kind = order.kind;
        TaskReply reply = await(std::move(order), std::move(*coming));
        record(kind, reply.activity);
        if (stage) count(*stage, [&](StageTotals& totals) { totals.seconds += reply.activity.seconds; });
        return std::move(reply.result);
    });
}

/// The scheduler has tried again where that could help. Two things only the job can judge: whether the rank read the
/// same files as rank 0 would have, and whether a serial run is a way out when memory is short.
TaskReply Job::await(TaskOrder order, std::future<TaskEnd> coming) {
    for (;; coming = cluster_.submit(order)) {
        auto [reply, failed_attempts] = coming.get();
        for (const TaskReply& failed : failed_attempts) report(failed);
        const auto& [fate, stage, why, error] = reply.failure;
        if (fate == Fate::Cancelled) throw Stopped{};
        if (fate == Fate::Failed) throw os::Error(place_of(reply) + ": " + error);
        const int rank = reply.activity.rank;
        if (const auto difference = reply.activity.stages.empty() ? std::nullopt : files_.difference_on(rank)) {
            cluster_.exclude(id_, rank, *difference);
            order.affinity = {};
        } else if (fate == Fate::Starved && !can_be_redone_) {
            order.affinity.insists = true;
        } else if (fate != Fate::Done) {
            throw SerialRedo{stage, why, fate == Fate::Refused && !why.is(Fault::WriteFailed)};
        } else {
            return std::move(reply);
        }
    }
}

void Job::report(const TaskReply& failed) {
    const auto& [fate, stage, why, error] = failed.failure;
    if (fate == Fate::Unfit) {
        cluster_.exclude(id_, failed.activity.rank, specs_[stage].filter.argv[0] + " can't be run: " + why.detail);
    } else if (fate == Fate::Killed) {
        log::info("{}: {} was killed by signal {}; trying that piece again", place_of(failed),
                  specs_[stage].filter.argv[0], why.detail);
    }
}

void Job::record(const std::string& kind, const Activity& activity) const {
    if (!recorder_) return;
    std::string commands;
    for (const uint32_t stage : activity.stages) {
        commands += (commands.empty() ? " " : " | ") + specs_[stage].filter.argv[0];
    }
    recorder_({kind + commands, activity.rank, activity.slot, activity.started, activity.seconds});
}

std::string Job::place_of(const TaskReply& reply) const {
    return fmt::format("rank {} on {}", reply.activity.rank, cluster_.rank().peers()[reply.activity.rank].host);
}

void Job::start_thread(std::unique_ptr<AnyQueue> queue, std::function<void()> body) {
    const os::Lock lock(mutex_);
    if (stopped_) throw Stopped{};
    threads_.emplace_back([this, &out = *queues_.emplace_back(std::move(queue)), body = std::move(body)] {
        try {
            body();
        } catch (...) {
            stop(std::current_exception());
        }
        out.close();
    });
}

void Job::stop(std::exception_ptr cause) {
    const os::Lock lock(mutex_);
    if (stopped_.exchange(true)) return;
    cause_ = std::move(cause);
    cluster_.close(id_);
    for (const auto& queue : queues_) queue->close();
}

std::exception_ptr Job::join() {
    // A thread may start others before it ends.
    while (true) {
        std::vector<std::thread> threads;
        {
            const os::Lock lock(mutex_);
            if (threads_.empty()) return cause_;
            threads.swap(threads_);
        }
        for (std::thread& thread : threads) thread.join();
    }
}

void Job::count(size_t stage, const std::function<void(StageTotals&)>& change) {
    const os::Lock lock(mutex_);
    change(totals_[stage]);
}

std::vector<StageTotals> Job::totals() const {
    const os::Lock lock(mutex_);
    return totals_;
}

}  // namespace kq::exec
