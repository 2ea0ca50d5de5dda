#include "mpi-exec/cluster/doorbell.hpp"

#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <array>
#include <random>

#include "os/file_identity.hpp"

namespace kq::exec {
namespace {

/// In the abstract namespace, which leaves no file behind.
sockaddr_un socket_address(uint64_t name) {
    sockaddr_un address{.sun_family = AF_UNIX};
    fmt::format_to_n(address.sun_path + 1, sizeof address.sun_path - 1, "kq-mpi-bell-{:016x}", name);
    return address;
}

}  // namespace

Doorbell::Doorbell() : socket_(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0)) {
    std::random_device random;
    address_.name = uint64_t{random()} << 32 | random();
    const sockaddr_un own = socket_address(address_.name);
    struct stat network {};
    if (bind(socket_.get(), reinterpret_cast<const sockaddr*>(&own), sizeof own) == 0 &&
        stat("/proc/self/ns/net", &network) == 0) {
        address_.node = os::kernel_id() ^ network.st_ino;
    }
}

void Doorbell::ring(const Address& other) const {
    if (!reaches(other)) return;
    const sockaddr_un to = socket_address(other.name);
    sendto(socket_.get(), "", 0, MSG_NOSIGNAL, reinterpret_cast<const sockaddr*>(&to), sizeof to);
}

bool Doorbell::wait(std::chrono::duration<double> patience) const {
    const auto nanoseconds = std::chrono::duration_cast<std::chrono::nanoseconds>(patience).count();
    const timespec timeout{nanoseconds / 1'000'000'000, nanoseconds % 1'000'000'000};
    pollfd rung{socket_.get(), POLLIN, 0};
    if (ppoll(&rung, 1, &timeout, nullptr) <= 0) return false;
    std::array<mmsghdr, 16> rings{};
    recvmmsg(socket_.get(), rings.data(), rings.size(), 0, nullptr);
    return true;
}

}  // namespace kq::exec
