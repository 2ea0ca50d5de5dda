#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <map>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "mpi-exec/cluster/scheduler.hpp"

namespace kq::exec {

/// A Scheduler with ranks that exist only as tables, joined by a network that may delay, reorder and lose messages.
/// A task's output is its `kind`, and then its inputs in brackets, so a result shows all that it was made from.
class FakeCluster : private Scheduler::Outbox {
public:
    struct Network {
        double most_delay = 0;  ///< seconds; each message draws its own, so they overtake each other
        double loss = 0;        ///< the share of requests, replies and OpenJobs that never arrive
        uint64_t seed = 1;
    };
    static constexpr double kTaskSeconds = 1;

    FakeCluster(const std::vector<uint32_t>& slots, Network network, Recovery recovery = {.remakes = true})
        : scheduler(peers_with(slots), *this, recovery),
          network_(network),
          random_(network.seed),
          ranks_(slots.size()) {}

    Span add_input(const std::string& bytes) {
        const uint64_t blob = scheduler.adopt_blob();
        ranks_[0].blobs[blob] = bytes;
        return {.blob = blob, .size = bytes.size()};
    }

    uint64_t submit(const std::string& kind, std::vector<Span> inputs = {}, Affinity affinity = {},
                    bool is_remakable = false) {
        const uint64_t task = scheduler.new_task();
        scheduler.submit(task, {job, kind, {"", std::move(inputs)}, affinity, is_remakable}, now);
        return task;
    }

    /// Delivers the next message, or lets a second pass. Returns false if nothing is left to happen.
    bool step() {
        if (events_.empty() && scheduler.is_idle()) return false;
        if (events_.empty() || events_.begin()->first > now + 1) {
            now += 1;
        } else {
            auto event = events_.extract(events_.begin());
            now = event.key();
            event.mapped()();
        }
        scheduler.tick(now);
        return true;
    }

    void run() {
        for (int steps = 0; step(); ++steps) ASSERT_LT(steps, 100000) << "it never ends";
    }

    void lose(int rank) {
        ranks_[rank] = {.life = ranks_[rank].life + 1};
        scheduler.lose(rank, now);
    }

    /// Nothing if the rank lacks them.
    std::optional<std::string> read(const Span& span) const {
        const auto& blobs = ranks_[span.rank].blobs;
        if (!blobs.contains(span.blob)) return std::nullopt;
        return blobs.at(span.blob).substr(span.offset, span.size);
    }

    Span output_of(uint64_t task) const { return ends.at(task).reply.result.spans.at(0); }
    Fate fate_of(uint64_t task) const { return ends.at(task).reply.failure.fate; }
    int rank_of(uint64_t task) const { return ends.at(task).reply.activity.rank; }

    size_t blobs_held() const {
        size_t count = 0;
        for (const FakeRank& rank : ranks_) count += rank.blobs.size();
        return count;
    }

    Scheduler scheduler;
    const uint64_t job = scheduler.open({}, {});
    double now = 0;
    std::function<Fate(int rank, const std::string& kind)> fate = [](int, const std::string&) { return Fate::Done; };
    std::map<uint64_t, TaskEnd> ends;
    std::multiset<std::string> attempted;  ///< the kind of each attempt that a rank has performed
    size_t most_at_once = 0;               ///< on one rank

private:
    struct FakeRank {
        int life = 0;  // what was sent to an earlier one is gone
        std::set<uint64_t> jobs;
        std::map<uint64_t, std::string> blobs;
        size_t running = 0;
    };

    static std::vector<Peer> peers_with(const std::vector<uint32_t>& slots) {
        std::vector<Peer> peers;
        peers.reserve(slots.size());
        for (const uint32_t count : slots)
            peers.push_back({.host = "n" + std::to_string(peers.size()), .slots = count});
        return peers;
    }

    double draw() { return std::uniform_real_distribution<double>()(random_); }

    void later_on(int rank, double seconds, std::function<void()> event) {
        events_.emplace(now + seconds, [this, rank, life = ranks_[rank].life, event = std::move(event)] {
            if (ranks_[rank].life == life) event();
        });
    }

    void finish(uint64_t task, TaskEnd end) override {
        EXPECT_TRUE(ends.emplace(task, std::move(end)).second) << "a task has ended twice";
    }

    void send(int rank, Message message) override {
        const bool may_be_lost =
            std::holds_alternative<OpenJob>(message) || std::holds_alternative<TaskRequest>(message);
        if (may_be_lost && draw() < network_.loss) return;
        later_on(rank, draw() * network_.most_delay, [this, rank, message] { receive(rank, message); });
    }

    void receive(int number, const Message& message) {
        FakeRank& rank = ranks_[number];
        if (const auto* opened = std::get_if<OpenJob>(&message)) rank.jobs.insert(opened->job);
        if (const auto* closed = std::get_if<CloseJob>(&message)) rank.jobs.erase(closed->job);
        if (const auto* drop = std::get_if<Drop>(&message)) rank.blobs.erase(drop->blob);
        if (const auto* request = std::get_if<TaskRequest>(&message)) {
            most_at_once = std::max(most_at_once, ++rank.running);
            later_on(number, kTaskSeconds, [this, number, request = *request] { perform(number, request); });
        }
    }

    void perform(int number, const TaskRequest& request) {
        FakeRank& rank = ranks_[number];
        --rank.running;
        attempted.insert(request.kind);
        TaskReply reply{.attempt = request.attempt, .job = request.job, .activity = {.rank = number}};
        reply.failure.fate = rank.jobs.contains(request.job) ? fate(number, request.kind) : Fate::Cancelled;
        std::string output = request.kind + '(';
        for (const Span& input : request.task.spans) {
            const std::optional<std::string> bytes = read(input);
            if (!bytes) reply.failure.fate = Fate::Failed;
            output += bytes.value_or("");
        }
        if (reply.failure.fate == Fate::Done) {
            // An output needn't start its blob, nor at the same offset when it is made again.
            const uint64_t offset = random_() % 4;
            rank.blobs[request.attempt] = std::string(offset, '?') + output + ')';
            reply.result.spans = {{number, request.attempt, offset, output.size() + 1}};
        }
        if (draw() < network_.loss) return;
        // A reply that is on its way arrives even if its rank is lost meanwhile.
        later_on(0, draw() * network_.most_delay, [this, reply] { scheduler.accept(reply, now); });
    }

    Network network_;
    std::mt19937_64 random_;
    std::vector<FakeRank> ranks_;
    std::multimap<double, std::function<void()>> events_;
};

}  // namespace kq::exec
