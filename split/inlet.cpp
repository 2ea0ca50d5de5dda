#include "split/inlet.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <array>

#include "os/error.hpp"

namespace kq::split {
namespace {

constexpr int kWidePipe = 1 << 20;  // the most that a user may ask for, by default

}  // namespace

Inlet::State Inlet::look(std::chrono::milliseconds patience) const {
    pollfd event{fd_, POLLIN, 0};
    poll(&event, 1, static_cast<int>(patience.count()));
    int waiting = 0;
    ioctl(fd_, FIONREAD, &waiting);
    return {static_cast<uint64_t>(waiting), (event.revents & (POLLHUP | POLLERR | POLLNVAL)) != 0};
}

os::Fd Inlet::peek() const {
    const os::Pipe copy = os::make_pipe();
    const Inlet copied(copy.read.get());
    copied.widen();
    os::Fd file = os::memory_file();
    const ssize_t size = tee(fd_, copy.write.get(), kWidePipe, SPLICE_F_NONBLOCK);
    for (uint64_t at = 0; std::cmp_less(at, size);) at += copied.move_to({file.get(), at, size - at});
    return file;
}

uint64_t Inlet::move_to(const os::Extent& room) const {
    auto offset = static_cast<off64_t>(room.offset);
    const ssize_t moved = splice(fd_, nullptr, room.fd, &offset, room.size, SPLICE_F_NONBLOCK);
    if (moved >= 0 || errno == EAGAIN || errno == EINTR) return std::max<ssize_t>(moved, 0);
    if (errno != EINVAL) os::throw_errno("can't keep a pipeline's input");
    // This file system can't splice.
    std::string bytes(std::min(room.size, look({}).waiting), '\0');
    bytes.resize(std::max<ssize_t>(read(fd_, bytes.data(), bytes.size()), 0));
    os::write_all_at(room.fd, bytes, room.offset);
    return bytes.size();
}

void Inlet::relay_to(int pipe) const {
    while (true) {
        std::array<pollfd, 2> events{{{fd_, POLLIN, 0}, {pipe, 0, 0}}};
        poll(events.data(), events.size(), -1);
        if (events[1].revents != 0) return;
        const ssize_t moved = splice(fd_, nullptr, pipe, nullptr, kWidePipe, 0);
        if (moved == 0) return;
        if (moved < 0 && errno != EAGAIN && errno != EINTR) os::throw_errno("can't pass a pipeline's input on");
    }
}

uint64_t Inlet::widen() const {
    fcntl(fd_, F_SETPIPE_SZ, kWidePipe);
    return std::max(fcntl(fd_, F_GETPIPE_SZ), 0);
}

}  // namespace kq::split
