#include "launch/link.hpp"

#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstddef>
#include <cstring>
#include <sstream>

namespace kq::launch::link {
namespace {

using Stdio = std::array<int, 3>;

/// A message of one int, with room for three descriptors.
struct StdioMessage {
    int value = 0;
    iovec data{&value, sizeof value};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(Stdio))> control{};
    msghdr header{.msg_iov = &data, .msg_iovlen = 1, .msg_control = control.data(), .msg_controllen = control.size()};
};

os::Fd open_socket(const std::string& name, int (*attach)(int, const sockaddr*, socklen_t)) {
    sockaddr_un address{.sun_family = AF_UNIX};
    const size_t length = name.copy(address.sun_path + 1, sizeof address.sun_path - 1);
    const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + 1 + length);
    os::Fd socket(::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0));
    if (!socket || attach(socket.get(), reinterpret_cast<const sockaddr*>(&address), size) != 0) return {};
    return socket;
}

std::optional<ucred> peer_of(const os::Fd& socket) {
    ucred peer{};
    socklen_t size = sizeof peer;
    if (!socket || getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) return std::nullopt;
    return peer;
}

os::Fd if_same_user(os::Fd socket) {
    const std::optional<ucred> peer = peer_of(socket);
    return peer && peer->uid == geteuid() ? std::move(socket) : os::Fd();
}

}  // namespace

std::string Address::text() const {
    return fmt::format("{} {} {} {}", step, tasks, attempt, seconds);
}

std::optional<Address> Address::parse(const std::string& text) {
    Address address;
    if (std::istringstream(text) >> address.step >> address.tasks >> address.attempt >> address.seconds) return address;
    return std::nullopt;
}

std::string Address::starter() const {
    return fmt::format("kq-mpi/{}/attempt-{}", step, attempt);
}

std::string Address::bystander(int local_rank) const {
    return fmt::format("kq-mpi/{}/task-{}", step, local_rank);
}

std::string Address::cpu_holder(int local_rank) const {
    return fmt::format("kq-mpi/{}/cpus-{}", step, local_rank);
}

os::Fd listen(const std::string& name) {
    os::Fd socket = open_socket(name, ::bind);
    return socket && ::listen(socket.get(), SOMAXCONN) == 0 ? std::move(socket) : os::Fd();
}

os::Fd accept(int listener) {
    return if_same_user(os::Fd(accept4(listener, nullptr, nullptr, SOCK_CLOEXEC)));
}

os::Fd connect(const std::string& name) {
    return if_same_user(open_socket(name, ::connect));
}

std::optional<pid_t> listener_at(const std::string& name) {
    const std::optional<ucred> peer = peer_of(connect(name));
    return peer ? std::optional(peer->pid) : std::nullopt;
}

void send(int socket, int value) {
    // A peer that has gone is noticed by the reading side.
    TEMP_FAILURE_RETRY(::send(socket, &value, sizeof value, MSG_NOSIGNAL));
}

std::optional<int> receive(int socket) {
    int value = 0;
    ssize_t size = 0;
    // A peer that left our messages unread causes one ECONNRESET, ahead of its own last message.
    while ((size = recv(socket, &value, sizeof value, 0)) < 0 && (errno == EINTR || errno == ECONNRESET)) {
    }
    if (size != sizeof value) return std::nullopt;
    return value;
}

void send_stdio(int socket) {
    const Stdio stdio{STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO};
    StdioMessage message;
    cmsghdr* rights = CMSG_FIRSTHDR(&message.header);
    rights->cmsg_level = SOL_SOCKET;
    rights->cmsg_type = SCM_RIGHTS;
    rights->cmsg_len = CMSG_LEN(sizeof stdio);
    std::memcpy(CMSG_DATA(rights), stdio.data(), sizeof stdio);
    TEMP_FAILURE_RETRY(sendmsg(socket, &message.header, MSG_NOSIGNAL));
}

std::optional<std::array<os::Fd, 3>> receive_stdio(int socket) {
    StdioMessage message;
    if (TEMP_FAILURE_RETRY(recvmsg(socket, &message.header, MSG_CMSG_CLOEXEC)) <= 0) return std::nullopt;
    const cmsghdr* rights = CMSG_FIRSTHDR(&message.header);
    Stdio stdio{};
    if (rights == nullptr || rights->cmsg_len != CMSG_LEN(sizeof stdio)) return std::nullopt;
    std::memcpy(stdio.data(), CMSG_DATA(rights), sizeof stdio);
    return std::array{os::Fd(stdio[0]), os::Fd(stdio[1]), os::Fd(stdio[2])};
}

}  // namespace kq::launch::link
