// One thread makes all MPI calls. It sends what other threads have queued, receives whatever has come, and hands each
// whole message to the listener. Open MPI doesn't tell a program that a rank has died, so the same thread exchanges
// heartbeats between rank 0 and each other rank.

#include <algorithm>
#include <atomic>
#include <boost/mpi/communicator.hpp>
#include <boost/mpi/environment.hpp>
#include <condition_variable>
#include <cstring>
#include <list>
#include <thread>

#include "mpi-exec/cluster/doorbell.hpp"
#include "mpi-exec/cluster/transport.hpp"
#include "os/clock.hpp"
#include "os/mutex.hpp"

namespace kq::exec {
namespace {

namespace mpi = boost::mpi;

/// MPI's counts are ints, so a message travels as parts.
enum Tag : int { kPart, kLastPart, kHeartbeat };
constexpr size_t kPartBytes = 2 << 20;
constexpr size_t kSentEagerly = 4000;  // the sender of a larger part waits until it has been received
constexpr uint64_t kRoomBytes = 8 << 20;
constexpr double kHeartbeatsPerPatience = 8;

/// A blocking MPI call burns a core, so we poll, and the longer nothing happens the longer we sleep.
std::chrono::duration<double> pause_after(double idle_seconds) {
    return std::chrono::duration<double>(std::clamp(idle_seconds / 8, 30e-6, idle_seconds < 0.2 ? 1e-3 : 4e-3));
}

/// Where every message comes with a ring, polling is only needed to keep the fragments of a large one going.
std::chrono::duration<double> pause_between_rings(bool is_moving, double idle_seconds) {
    return std::chrono::duration<double>(is_moving ? std::clamp(idle_seconds / 2, 100e-6, 20e-3) : 50e-3);
}

struct Transfer {
    int peer = 0;
    int tag = kLastPart;
    std::string bytes;
    mpi::request request;
};

class MpiTransport final : public Transport {
public:
    int rank() const override { return rank_; }
    uint64_t sent_bytes() const override { return sent_; }
    uint64_t received_bytes() const override { return received_; }

    std::vector<std::string> meet(const std::string& greeting) override {
        constexpr size_t kWidth = 1024;
        const auto size = static_cast<uint16_t>(std::min(greeting.size(), kWidth - 2 - sizeof(Doorbell::Address)));
        std::string own = std::string{static_cast<char>(size >> 8), static_cast<char>(size & 0xff)} + greeting;
        own.resize(kWidth);
        std::memcpy(own.data() + kWidth - sizeof(Doorbell::Address), &bell_.address(), sizeof(Doorbell::Address));
        std::string all(kWidth * world_.size(), '\0');
        MPI_Request request = MPI_REQUEST_NULL;
        MPI_Iallgather(own.data(), kWidth, MPI_CHAR, all.data(), kWidth, MPI_CHAR, world_, &request);
        await(request, [] {});
        std::vector<std::string> greetings;
        for (size_t at = 0; at < all.size(); at += kWidth) {
            std::memcpy(&bells_.emplace_back(), all.data() + at + kWidth - sizeof(Doorbell::Address),
                        sizeof(Doorbell::Address));
            greetings.push_back(
                all.substr(at + 2, static_cast<uint8_t>(all[at]) << 8 | static_cast<uint8_t>(all[at + 1])));
        }
        all_ring_ = std::ranges::all_of(bells_, [&](const Doorbell::Address& other) { return bell_.reaches(other); });
        return greetings;
    }

    void start(Listener listener) override {
        listener_ = std::move(listener);
        heard_.assign(world_.size(), os::now());
        partial_.resize(world_.size());
        thread_ = std::thread([this] { serve(); });
    }

    void send(int to, std::string bytes) override {
        sent_ += bytes.size();
        const os::Lock lock(mutex_);
        unsent_ += bytes.size();
        size_t at = 0;
        for (; bytes.size() - at > kPartBytes; at += kPartBytes)
            queued_.push_back({to, kPart, bytes.substr(at, kPartBytes)});
        queued_.push_back({to, kLastPart, at == 0 ? std::move(bytes) : bytes.substr(at)});
        if (std::exchange(is_asleep_, false)) bell_.ring(bell_.address());
    }

    void wait_for_room() override {
        os::Lock lock(mutex_);
        while (unsent_ >= kRoomBytes && !stopping_) lock.wait(room_);
    }

    void stop() override {
        {
            const os::Lock lock(mutex_);
            stopping_ = true;
        }
        bell_.ring(bell_.address());
        room_.notify_all();
        thread_.join();
    }

private:
    template <class Chore>
    static void await(MPI_Request& request, Chore meanwhile) {
        const double start = os::now();
        for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && done == 0;) {
            meanwhile();
            std::this_thread::sleep_for(pause_after(os::now() - start));
        }
    }

    void serve() {
        bool was_rung = false;
        for (double busy_at = os::now();;) {
            if (progress()) {
                was_rung = false;
                busy_at = os::now();
                continue;
            }
            {
                const os::Lock lock(mutex_);
                if (stopping_ && queued_.empty() && sending_.empty()) break;
                if (!queued_.empty()) continue;
                is_asleep_ = true;
            }
            const double idle = os::now() - busy_at;
            const bool is_moving = !sending_.empty() || !receiving_.empty();
            std::chrono::duration<double> pause = all_ring_ ? pause_between_rings(is_moving, idle) : pause_after(idle);
            // A ring may come a little before its message can be seen.
            if (was_rung) pause = std::min(pause, pause_after(0.002));
            was_rung = bell_.wait(pause);
        }
        // Heartbeats go on until every rank is here, so that a rank lost now is still noticed.
        MPI_Request request = MPI_REQUEST_NULL;
        MPI_Ibarrier(world_, &request);
        await(request, [this] { progress(); });
    }

    /// Returns whether anything but a heartbeat moved.
    bool progress() {
        keep_pulse();
        const bool sent = push();
        const bool received = pull();
        return sent || received;
    }

    bool push() {
        std::list<Transfer> fresh;
        {
            const os::Lock lock(mutex_);
            fresh.swap(queued_);
        }
        bool moved = !fresh.empty();
        for (Transfer& out : fresh) {
            post(out);
            bell_.ring(bells_[out.peer]);
        }
        sending_.splice(sending_.end(), fresh);
        uint64_t finished = 0;
        sending_.remove_if([&](Transfer& out) {
            if (!out.request.test()) return false;
            finished += out.bytes.size();
            return true;
        });
        if (finished == 0) return moved;
        const os::Lock lock(mutex_);
        unsent_ -= finished;
        room_.notify_all();
        return true;
    }

    void post(Transfer& out) {
        out.request = world_.isend(out.peer, out.tag, out.bytes.data(), static_cast<int>(out.bytes.size()));
    }

    bool pull() {
        bool moved = false;
        // A probe that finds nothing makes progress afterwards, so the second one may succeed.
        for (int misses = 0; misses < 2;) {
            const auto status = world_.iprobe();
            if (!status) {
                ++misses;
                continue;
            }
            const int size = status->count<char>().value_or(0);
            Transfer& in = receiving_.emplace_back(Transfer{status->source(), status->tag(), std::string(size, '\0')});
            in.request = world_.irecv(in.peer, in.tag, in.bytes.data(), size);
            heard_[in.peer] = os::now();
            moved |= in.tag != kHeartbeat;
        }
        std::vector<int> behind;  // peers with an earlier part still on its way
        receiving_.remove_if([&](Transfer& in) {
            if (std::ranges::find(behind, in.peer) != behind.end()) return false;
            if (!in.request.test()) {
                behind.push_back(in.peer);
                return false;
            }
            moved |= in.tag != kHeartbeat;
            if (in.bytes.size() > kSentEagerly) bell_.ring(bells_[in.peer]);
            deliver(in);
            return true;
        });
        return moved;
    }

    void deliver(Transfer& in) {
        received_ += in.bytes.size();
        std::string& whole = partial_[in.peer];
        whole.empty() ? whole = std::move(in.bytes) : whole += in.bytes;
        if (in.tag == kLastPart) listener_.receive(in.peer, std::exchange(whole, {}));
    }

    void keep_pulse() {
        const double now = os::now();
        const double interval = listener_.patience_seconds / kHeartbeatsPerPatience;
        if (now - pulsed_ < interval) return;
        // If we were suspended ourselves, the others' silence means nothing.
        const bool was_away = now - pulsed_ > listener_.patience_seconds / 2;
        pulsed_ = now;
        for (int peer = rank_ == 0 ? 1 : 0; peer < (rank_ == 0 ? world_.size() : 1); ++peer) {
            if (was_away) heard_[peer] = now;
            if (now - heard_[peer] > listener_.patience_seconds) listener_.lost(peer);
            post(sending_.emplace_back(Transfer{peer, kHeartbeat}));
        }
    }

    mpi::environment environment_{mpi::threading::serialized, false};
    mpi::communicator world_;
    const int rank_ = world_.rank();
    Listener listener_;
    const Doorbell bell_;
    std::vector<Doorbell::Address> bells_;  // by rank
    bool all_ring_ = false;
    std::atomic<uint64_t> sent_ = 0;
    std::atomic<uint64_t> received_ = 0;

    os::Mutex mutex_;
    std::list<Transfer> queued_ KQ_GUARDED_BY(mutex_);
    uint64_t unsent_ KQ_GUARDED_BY(mutex_) = 0;
    bool stopping_ KQ_GUARDED_BY(mutex_) = false;
    bool is_asleep_ KQ_GUARDED_BY(mutex_) = false;
    std::condition_variable room_;

    std::thread thread_;  // the only one to call MPI while it runs, and the owner of what follows
    std::list<Transfer> sending_;
    std::list<Transfer> receiving_;
    std::vector<std::string> partial_;
    std::vector<double> heard_;
    double pulsed_ = 0;
};

}  // namespace

std::unique_ptr<Transport> mpi_transport() {
    return std::make_unique<MpiTransport>();
}

}  // namespace kq::exec
