#include "mpi-exec/rank/rank.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <ctime>

#include "mpi-exec/rank/workbench.hpp"
#include "os/clock.hpp"

namespace kq::exec {
namespace {

template <class... Cases>
struct Overloaded : Cases... {
    using Cases::operator()...;
};
template <class... Cases>
Overloaded(Cases...) -> Overloaded<Cases...>;

Greeting introduce(const RankOptions& options, const std::optional<os::MemoryLimit>& limit, int rank) {
    Greeting greeting{os::host_name(),
                      os::file_view_id(),
                      {options.cpus, options.slots, options.memory},
                      os::is_in_memory(options.scratch)};
    greeting.facts = options.facts;
    if (limit) {
        greeting.claim.limit = limit->bytes;
        greeting.claim.group = std::hash<std::string>()(limit->folder) ^ os::kernel_id();
    }
    try {
        os::scratch_file(options.scratch);
    } catch (const os::Error& error) {
        greeting.trouble = std::string(error.what()).substr(0, 300);
    }
    // Rank 0 finds out when it first probes.
    if (rank != 0) greeting.no_sandbox = os::sandbox_unavailable().value_or("").substr(0, 250);
    return greeting;
}

std::vector<Peer> meet(Transport& transport, const RankOptions& options, const std::optional<os::MemoryLimit>& limit) {
    std::vector<Greeting> greetings;
    std::vector<plan::MemoryClaim> claims;
    for (const std::string& bytes : transport.meet(encode(introduce(options, limit, transport.rank())))) {
        claims.push_back(greetings.emplace_back(decode<Greeting>(bytes)).claim);
    }
    std::vector<Peer> peers;
    for (const plan::Allotment& allotted : plan::allot_memory(claims)) {
        const Greeting& greeting = greetings[peers.size()];
        peers.push_back({.host = greeting.host,
                         .slots = allotted.slots,
                         .memory = allotted.buffers,
                         .foreign = greeting.file_view != greetings[0].file_view,
                         .trouble = greeting.trouble,
                         .no_sandbox = greeting.no_sandbox,
                         .cpus = greeting.claim.cpus,
                         .memory_share = allotted.share,
                         .is_short_of_memory = greeting.claim.slots == 0 && allotted.slots < greeting.claim.cpus,
                         .spills_to_memory = greeting.scratch_is_memory && allotted.share != 0,
                         .facts = greeting.facts});
    }
    return peers;
}

/// The first rank to give up ends the job, so that there is one message: rank 0, or else a rank of another host.
double patience_of(int rank, const std::vector<Peer>& peers, double timeout) {
    if (rank == 0) return timeout;
    const auto elsewhere = std::ranges::find_if(peers, [&](const Peer& peer) { return peer.host != peers[0].host; });
    const auto deputy = elsewhere == peers.end() ? 1 : elsewhere - peers.begin();
    return timeout * (rank == deputy ? 1.25 : 2.5);
}

}  // namespace

Rank::Rank(std::unique_ptr<Transport> transport, RankOptions options)
    : options_(std::move(options)),
      transport_(std::move(transport)),
      peers_(meet(*transport_, options_, memory_limit_)),
      met_at_(os::now()),
      store_(peers_[number()].memory / 4 * 3, options_.scratch),
      courier_(*transport_, store_) {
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
    courier_.stop();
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
        const std::lock_guard lock(mutex_);
        const uint64_t id = opened.job;
        jobs_[id] = std::make_shared<LocalJob>(std::move(opened));
    };
    const auto close = [&](CloseJob& closed) {
        const std::lock_guard lock(mutex_);
        auto entry = jobs_.extract(closed.job);
        if (!entry) return;
        entry.mapped()->cancel();
        disposer_.dispose(std::move(entry.mapped()));
    };
    std::visit(Overloaded{open, close, [&](Request& request) { enqueue(std::move(request)); },
                          [&](Reply& reply) { on_reply_(std::move(reply)); },
                          [&](Fetch& fetch) { courier_.accept(from, fetch); },
                          [&](Chunk& chunk) { courier_.accept(std::move(chunk)); },
                          [&](Drop& drop) { disposer_.dispose(store_.withdraw(drop.blob)); },
                          [&](Usage& used) {
                              farewells_.push({from, used});
                          }},
               message);
}

void Rank::enqueue(Request request) {
    const std::lock_guard lock(mutex_);
    if (slots_.size() < peers_[number()].slots) slots_.emplace_back(&Rank::work, this, slots_.size());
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
        Result result = job && !job->cancelled ? attempt(*job, request) : Result{Verdict::Cancelled};
        result.rank = number();
        result.slot = slot;
        result.started = started;
        result.seconds = clock() - started;
        const auto reply = [&, id = request.id](std::vector<Stamp> stamps) {
            result.stamps = std::move(stamps);
            send(0, Reply{id, std::move(result)});
        };
        job ? job->send_new_stamps(reply) : reply({});
    }
}

void Rank::note_memory(bool is_short) {
    const std::lock_guard lock(mutex_);
    for (const auto& [id, job] : jobs_) job->interrupted = is_short;
}

Result Rank::attempt(LocalJob& job, const Request& request) {
    const Task& task = request.task;
    Workbench bench(number(), store_, courier_, job, request.insists);
    Result& result = bench.result();
    try {
        std::visit([&](const auto& which) { perform(bench, which); }, task);
    } catch (const Setback& setback) {
        std::tie(result.verdict, result.stage, result.why) = std::tie(setback.verdict, setback.stage, setback.why);
    } catch (const os::Error& error) {
        result.verdict = error.code() == ENODATA ? Verdict::Refused : Verdict::Failed;
        result.why = Fault::InputChanged;
        result.error = error.what();
    } catch (const std::exception& error) {
        result.verdict = Verdict::Failed;
        result.error = error.what();
    }
    const std::lock_guard lock(mutex_);
    if (const auto* run = std::get_if<RunTask>(&task); run != nullptr && result.verdict == Verdict::Done) {
        done_.input_bytes += run->input.size();
    }
    done_.command_cpu_seconds += bench.command_seconds();
    return std::move(result);
}

void Rank::stop_slots() {
    requests_.close();
    std::unique_lock lock(mutex_);
    std::vector<std::thread> slots = std::move(slots_);
    lock.unlock();
    for (std::thread& slot : slots) slot.join();
}

Usage Rank::usage() {
    // Not ru_maxrss, which starts at the peak of whatever process executed this one.
    const std::string status = os::read_file("/proc/self/status").value_or("");
    const size_t peak = status.find("VmHWM:");
    const uint64_t resident = peak == std::string::npos ? 0 : strtoull(status.c_str() + peak + 6, nullptr, 10) << 10;
    const std::lock_guard lock(mutex_);
    Usage used = done_;
    used.sent_bytes = transport_->sent_bytes();
    used.received_bytes = transport_->received_bytes();
    used.peak_memory_bytes = resident + store_.peak_bytes();
    used.own_cpu_seconds = static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
    return used;
}

}  // namespace kq::exec
