#include "split/inlet.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "os/error.hpp"
#include "os/fd.hpp"

namespace kq::split {

Inlet::State Inlet::look(std::chrono::milliseconds patience) const {
    pollfd event{fd_, POLLIN | POLLRDHUP, 0};
    poll(&event, 1, static_cast<int>(patience.count()));
    int waiting = 0;
    ioctl(fd_, FIONREAD, &waiting);
    return {static_cast<uint64_t>(waiting), (event.revents & (POLLHUP | POLLRDHUP | POLLERR | POLLNVAL)) != 0};
}

std::string Inlet::peek_lines() const {
    os::Pipe copy = os::make_pipe();
    if (tee(fd_, copy.write.get(), 32 << 10, SPLICE_F_NONBLOCK) <= 0) return "";
    copy.write.reset();
    std::string bytes = os::read_to_end(copy.read.get());
    bytes.resize(bytes.rfind('\n') + 1);
    return bytes;
}

size_t Inlet::read(std::span<char> into) const {
    while (true) {
        const ssize_t got = ::read(fd_, into.data(), into.size());
        if (got >= 0) return got;
        if (errno != EINTR && errno != EAGAIN) os::throw_errno("can't read a pipeline's input");
        look(std::chrono::milliseconds(-1));
    }
}

void Inlet::widen() const {
    fcntl(fd_, F_SETPIPE_SZ, 1 << 20);
}

}  // namespace kq::split
