// A rank is a few threads around two tables: its blobs, and the jobs that rank 0 has told it of. The transport's thread
// sorts the messages that come in. Requests go to a queue, from which each slot's thread takes one, performs it and
// replies. Rank 0 is a rank like any other, and sends such messages to itself too.

#include "mpi-exec/cluster/rank.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <ctime>

#include "mpi-exec/cluster/slot.hpp"
#include "os/clock.hpp"
#include "os/error.hpp"

namespace kq::exec {
namespace {

template <class... Cases>
struct Overloaded : Cases... {
    using Cases::operator()...;
};
template <class... Cases>
Overloaded(Cases...) -> Overloaded<Cases...>;

/// The first rank to give up ends the job, so that there is one message: rank 0, or else a rank of another host.
double patience_of(int rank, const std::vector<Peer>& peers, double timeout) {
    if (rank == 0) return timeout;
    const auto elsewhere = std::ranges::find_if(peers, [&](const Peer& peer) { return peer.host != peers[0].host; });
    const auto deputy = elsewhere == peers.end() ? 1 : elsewhere - peers.begin();
    return timeout * (rank == deputy ? 1.25 : 2.5);
}

}  // namespace

Rank::Rank(std::unique_ptr<Transport> transport, RankOptions options, Performer perform)
    : options_(std::move(options)),
      perform_(perform),
      transport_(std::move(transport)),
      peers_(meet(*transport_, options_, memory_limit_)),
      met_at_(os::now()),
      store_(peers_[number()].memory / 4 * 3, options_.scratch),
      fetcher_(*transport_, store_) {
    const auto receive = [this](int from, const std::string& bytes) {
        try {
            accept(from, decode<Message>(bytes));
        } catch (const std::exception& error) {
            options_.abandon(fmt::format("rank {} on {}: {}", number(), peers_[number()].host, error.what()));
        }
    };
    const auto lost = [this](int peer) {
        options_.abandon(
            fmt::format("lost rank {} on {}: nothing heard for {:g} s; it was killed, or its node or link is down",
                        peer, peers_[peer].host, options_.peer_timeout));
    };
    transport_->start({receive, lost, patience_of(number(), peers_, options_.peer_timeout)});
}

Rank::~Rank() {
    stop_slots();
    fetcher_.stop();
    transport_->stop();
}

double Rank::clock() const {
    return os::now() - met_at_;
}

void Rank::send(int to, Message message) {
    to == number() ? accept(to, std::move(message)) : transport_->send(to, encode(message));
}

void Rank::serve() {
    farewells_.pop();
    stop_slots();
    send(0, usage());
}

std::vector<Usage> Rank::dismiss() {
    std::vector<Usage> usages(peers_.size());
    for (size_t peer = 1; peer < peers_.size(); ++peer) send(static_cast<int>(peer), Usage{});
    for (size_t heard = 1; heard < peers_.size(); ++heard) {
        const auto [peer, used] = farewells_.pop().value();
        usages[peer] = used;
    }
    usages[0] = usage();
    return usages;
}

void Rank::accept(int from, Message message) {
    const auto open = [&](OpenJob& opened) {
        const os::Lock lock(mutex_);
        const uint64_t id = opened.job;
        if (!jobs_.contains(id)) jobs_[id] = std::make_shared<LocalJob>(std::move(opened));
    };
    const auto close = [&](CloseJob& closed) {
        const os::Lock lock(mutex_);
        auto entry = jobs_.extract(closed.job);
        if (!entry) return;
        entry.mapped()->cancel();
        disposer_.dispose(std::move(entry.mapped()));
    };
    std::visit(Overloaded{open, close, [&](TaskRequest& request) { enqueue(std::move(request)); },
                          [&](TaskReply& reply) { on_reply_(std::move(reply)); },
                          [&](Fetch& fetch) { fetcher_.accept(from, std::move(fetch)); },
                          [&](Chunk& chunk) { fetcher_.accept(std::move(chunk)); },
                          [&](Drop& drop) { disposer_.dispose(store_.withdraw(drop.blob)); },
                          [&](Usage& used) {
                              farewells_.push({from, used});
                          }},
               message);
}

void Rank::enqueue(TaskRequest request) {
    const os::Lock lock(mutex_);
    // The scheduler sends no more than there are slots, but for those that join a guess on its slot.
    if (++unanswered_ > slots_.size()) slots_.emplace_back(&Rank::work, this, slots_.size());
    if (memory_limit_ && !memory_watch_) {
        memory_watch_.emplace(*memory_limit_, peers_[number()].slots, [this](bool is_short) { note_memory(is_short); });
    }
    const auto job = jobs_.find(request.job);
    requests_.push({std::move(request), job == jobs_.end() ? nullptr : job->second});
}

void Rank::work(uint32_t slot) {
    while (auto next = requests_.pop()) {
        auto& [request, job] = *next;
        const double started = clock();
        TaskReply reply{request.attempt, request.job, {Fate::Cancelled}};
        if (job && !job->cancelled) reply = attempt(*job, std::move(request));
        reply.activity = {number(), slot, started, clock() - started, std::move(reply.activity.stages)};
        --unanswered_;
        const auto send_with = [&](std::vector<FileDigest> digests) {
            reply.digests = std::move(digests);
            send(0, std::move(reply));
        };
        job ? job->send_new_digests(send_with) : send_with({});
    }
}

void Rank::note_memory(bool is_short) {
    const os::Lock lock(mutex_);
    for (const auto& [id, job] : jobs_) job->interrupted = is_short;
}

TaskReply Rank::attempt(LocalJob& job, TaskRequest request) {
    TaskReply reply{request.attempt, request.job};
    Slot slot(number(), request.attempt, store_, fetcher_, job, request.insists);
    try {
        reply.result = perform_(slot, request.kind, std::move(request.task));
    } catch (const TaskFailure& failure) {
        reply.failure = failure;
    } catch (const os::Error& error) {
        reply.failure = {error.code() == ENODATA ? Fate::Refused : Fate::Failed, 0, Fault::InputChanged, error.what()};
    } catch (const std::exception& error) {
        reply.failure = {.fate = Fate::Failed, .error = error.what()};
    }
    reply.activity.stages = slot.stages_started();
    const os::Lock lock(mutex_);
    if (reply.failure.fate == Fate::Done) done_.input_bytes += slot.input_bytes;
    done_.command_cpu_seconds += slot.command_seconds();
    return reply;
}

void Rank::stop_slots() {
    requests_.close();
    std::vector<std::thread> slots;
    {
        const os::Lock lock(mutex_);
        slots.swap(slots_);
    }
    for (std::thread& slot : slots) slot.join();
}

Usage Rank::usage() {
    // Not ru_maxrss, which starts at the peak of whatever process executed this one.
    const std::string status = os::read_file("/proc/self/status").value_or("");
    const size_t peak = status.find("VmHWM:");
    const uint64_t resident = peak == std::string::npos ? 0 : strtoull(status.c_str() + peak + 6, nullptr, 10) << 10;
    const os::Lock lock(mutex_);
    Usage used = done_;
    used.sent_bytes = transport_->sent_bytes();
    used.received_bytes = transport_->received_bytes();
    used.peak_memory_bytes = resident + store_.peak_bytes();
    used.own_cpu_seconds = static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
    return used;
}

}  // namespace kq::exec
