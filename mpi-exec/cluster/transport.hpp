#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace kq::exec {

/// Ordered, reliable messages between ranks. It never spins while it waits.
class Transport {
public:
    struct Listener {
        /// Called on the transport's thread, so it must not wait.
        std::function<void(int from, std::string bytes)> receive;
        /// Rank 0 and each other rank listen for each other's heartbeats. It must not return.
        std::function<void(int rank)> lost;
        double patience_seconds = 0;
    };

    virtual ~Transport() = default;

    virtual int rank() const = 0;

    /// Every rank calls it once, before start(). Returns what each passed, by rank.
    virtual std::vector<std::string> meet(const std::string& greeting) = 0;

    virtual void start(Listener listener) = 0;

    /// Any thread may call. It doesn't wait.
    virtual void send(int to, std::string bytes) = 0;

    /// Waits until few enough bytes are on their way out.
    virtual void wait_for_room() = 0;

    /// Every rank calls it once it has nothing more to send.
    virtual void stop() = 0;

    virtual uint64_t sent_bytes() const = 0;
    virtual uint64_t received_bytes() const = 0;
};

/// A single rank, without MPI_Init.
std::unique_ptr<Transport> lone_transport();

/// Initializes MPI, and finalizes it when destroyed.
std::unique_ptr<Transport> mpi_transport();

}  // namespace kq::exec
