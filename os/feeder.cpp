#include "os/feeder.hpp"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <thread>

#include "os/error.hpp"

namespace kq::os {
namespace {

using namespace std::chrono_literals;

constexpr size_t kDefaultPipe = 64 << 10;

/// All of a user's pipes share 64 MiB; past that, the kernel gives new ones a single page.
int large_pipe_size() {
    static const int size = std::thread::hardware_concurrency() <= 32 ? 1 << 20 : 128 << 10;
    return size;
}

}  // namespace

Feeder::Feeder(std::vector<Extent> extents) : extents_(std::move(extents)) {
    fcntl(pipe_.write.get(), F_SETFL, O_NONBLOCK);
    if (unread() > kDefaultPipe / 2) fcntl(pipe_.write.get(), F_SETPIPE_SZ, large_pipe_size());
    top_up();
}

void Feeder::top_up() {
    if (done()) return;
    if (filled_to_ > 0) {
        const size_t left = in_pipe();
        if (left < filled_to_ / 4) rest_ = std::max(rest_ / 2, 20us);
        if (left > filled_to_ * 3 / 4) rest_ = std::min<std::chrono::microseconds>(rest_ * 3 / 2, 20ms);
    }
    for (; next_ < extents_.size(); ++next_) {
        for (Extent& extent = extents_[next_]; extent.size > 0;) {
            const ssize_t moved = move_some(extent);
            if (moved == 0) throw Error("its input ended early", ENODATA);
            if (moved < 0 && errno != EAGAIN && errno != EINTR) throw_errno("can't read its input");
            if (moved < 0) {
                filled_to_ = in_pipe();
                return;
            }
            extent.offset += moved;
            extent.size -= moved;
        }
    }
    pipe_.write.reset();
}

ssize_t Feeder::move_some(const Extent& extent) {
    auto offset = static_cast<off_t>(extent.offset);
    const ssize_t moved = splice(extent.fd, &offset, pipe_.write.get(), nullptr, extent.size, SPLICE_F_NONBLOCK);
    if (moved >= 0 || errno != EINVAL) return moved;
    const std::string bytes = read_extent({extent.fd, extent.offset, std::min<uint64_t>(extent.size, kDefaultPipe)});
    return write(pipe_.write.get(), bytes.data(), bytes.size());
}

size_t Feeder::in_pipe() const {
    int count = 0;
    ioctl(pipe_.read.get(), FIONREAD, &count);
    return count;
}

uint64_t Feeder::unread() const {
    uint64_t count = in_pipe();
    for (const Extent& extent : extents_) count += extent.size;
    return count;
}

}  // namespace kq::os
