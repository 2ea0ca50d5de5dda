// The outlet must leave a way back: a guard may still fire, and the stages then run again, serially. There are two
// cases.
//
// A regular file that is written at its end can be cut back. Pieces go there at once, each at its offset, and other
// ranks may write their own. Anything else, such as a pipe, gets its bytes in turn from rank 0, and they can't be taken
// back. So they are held until the serial run would surely have printed them too, and a digest of them is kept. The
// serial run must then start with the same bytes, and only the rest of its output is passed on.

#include "mpi-exec/ops/write/outlet.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <climits>

#include "mpi-exec/ops/write/tasks.hpp"
#include "os/digest.hpp"
#include "os/error.hpp"
#include "os/shared_storage.hpp"

namespace kq::exec {
namespace {

/// A serial command reads ahead, and what it finds there can change its output: grep goes quiet for the whole buffer
/// that holds a NUL. So an output waits until this much more input has passed the guards.
constexpr uint64_t kReadAhead = 256 << 10;
constexpr uint64_t kStdioBuffer = 4 << 10;
constexpr int kStopCheckMilliseconds = 50;

bool is_done(Pending<uint64_t>& write) {
    try {
        write.get();
        return true;
    } catch (...) {  // the job has a cause for its end already
        return false;
    }
}

uint64_t weight_of(const Piece& piece) {
    return std::max(piece.weight, piece.size());
}

}  // namespace

Outlet::Outlet(Job& job, const plan::Write& node, int fd, Manner manner)
    : job_(job), node_(node), fd_(fd), manner_(manner), is_terminal_(isatty(fd) != 0) {
    struct stat facts {};
    fstat(fd, &facts);
    is_regular_ = S_ISREG(facts.st_mode);
    is_pipe_ = S_ISFIFO(facts.st_mode);
    const int flags = fcntl(fd, F_GETFL);
    const bool appends = (flags & O_APPEND) != 0;
    if (is_pipe_ && (flags & O_ACCMODE) != O_RDONLY) {
        nonblocking_.reset(open(("/proc/self/fd/" + std::to_string(fd)).c_str(), O_WRONLY | O_NONBLOCK | O_CLOEXEC));
    }
    start_ = manner.replaces ? 0 : facts.st_size;
    is_file_ = is_regular_ && (appends || std::cmp_equal(lseek(fd, 0, SEEK_CUR), start_));
    by_offset_ = is_file_ && !appends && !manner.always_digest && (flags & O_ACCMODE) != O_RDONLY;
    const int ranks = static_cast<int>(job.cluster().rank().peers().size());
    if (!by_offset_ || node.least_remote_bytes == UINT64_MAX) return;
    const ShareTask offer{{os::path_behind(fd), os::FileIdentity::of(fd)}, os::file_system_of(fd), manner.copy};
    if (!os::is_coherent(offer.file_system) && !os::is_local(offer.file_system)) return;
    for (int rank = 1; rank < ranks; ++rank) shares_.push_back(job.submit(offer, {rank, true}));
}

void Outlet::put(Piece piece) {
    if (piece.pause) return flush();
    held_bytes_ += piece.size();
    held_weight_ += weight_of(piece);
    if (piece.size() == 0 && !held_.empty() && held_.back().size() == 0) {
        held_.back().weight += piece.weight;
    } else {
        held_.push_back(std::move(piece));
    }
    while (!held_.empty() && may_release_oldest()) release_oldest();
}

bool Outlet::may_release_oldest() const {
    if ((by_offset_ && !manner_.shares_errors) || manner_.copy != 0) return true;
    if (held_weight_ - weight_of(held_.front()) < kReadAhead) return false;
    if (is_terminal_) return true;
    if (held_bytes_ - held_.front().size() < node_.held_bytes) return false;
    // As through stdio, a short output goes in one write, and a message may overtake the last buffer.
    return held_bytes_ - (manner_.shares_errors ? held_.front().size() : 0) >= kStdioBuffer;
}

void Outlet::release_oldest() {
    const Piece& piece = held_.front();
    if (notice_ && piece.size() > 0) std::exchange(notice_, {})();
    if (by_offset_) {
        write_at_offset(piece);
    } else {
        for (const Span& span : piece.spans) job_.fetcher().read(span, [&](auto bytes) { write_in_turn(bytes); });
    }
    held_bytes_ -= piece.size();
    held_weight_ -= weight_of(piece);
    held_.pop_front();
}

void Outlet::flush() {
    if (held_bytes_ <= kStdioBuffer && held_.size() > 1) {
        std::string bytes;
        for (const Piece& piece : held_) bytes += job_.fetcher().read(piece);
        held_ = {Piece::of(std::move(bytes))};
        held_weight_ = held_bytes_;
    }
    while (!held_.empty()) release_oldest();
    while (!writes_.empty()) await_oldest_write();
}

void Outlet::await_oldest_write() {
    std::exchange(writes_.front().end, std::nullopt).value().get();
    writes_.pop_front();
}

void Outlet::drop_old_content() {
    if (std::exchange(manner_.replaces, false) && ftruncate(fd_, 0) != 0) fail(errno);
}

void Outlet::finish() {
    flush();
    drop_old_content();
    try {
        if (is_regular_) os::check_close(fd_);
    } catch (const os::Error& error) {
        fail(error.code());
    }
}

void Outlet::fail(int error) {
    if (is_regular_) file_error_ = error;
    throw WriteFailure{error};
}

void Outlet::settle() {
    std::optional<uint64_t> hole;
    for (RemoteWrite& write : std::exchange(writes_, {})) {
        const bool was_done = write.end && is_done(*write.end);
        if (!was_done && !hole) hole = write.offset;
    }
    if (hole) cut_back_to(*hole);
}

bool Outlet::is_shared_with(int rank) {
    // The ranks compare the file with what it was at the start, so all answer before the first write.
    for (Pending<bool>& share : std::exchange(shares_, {})) shared_.push_back(share.get());
    return rank > 0 && rank <= std::ssize(shared_) && shared_[rank - 1];
}

void Outlet::write_at_offset(const Piece& piece) {
    const auto size = static_cast<off_t>(piece.size());
    if (size == 0) return;
    const bool is_remote = is_shared_with(piece.home) && piece.size() >= node_.least_remote_bytes;
    drop_old_content();
    // Moving the offset first reserves the range, even against others who write through the same descriptor.
    const off_t end = lseek(fd_, size, SEEK_CUR);
    if (end < 0) throw WriteFailure{errno};
    uint64_t offset = end - size;
    ranges_.emplace_back(offset, size);
    written_ += size;
    if (is_remote) {
        writes_.push_back({offset, job_.submit(WriteTask{piece, offset, manner_.copy}, {piece.home, true})});
        if (writes_.size() > 2 * job_.options().slots) await_oldest_write();
        return;
    }
    try {
        for (const Span& span : piece.spans) {
            if (const BlobPtr blob = job_.fetcher().find(span)) {
                os::copy_extent({blob->fd(), span.offset, span.size}, fd_, offset);
                offset += span.size;
                continue;
            }
            job_.fetcher().read(span, [&](std::string_view bytes) {
                os::write_all_at(fd_, bytes, offset);
                offset += bytes.size();
            });
        }
    } catch (const os::Error& error) {
        fail(error.code());
    }
}

void Outlet::write_in_turn(std::string_view bytes) {
    const int fd = nonblocking_ ? nonblocking_.get() : fd_;
    // A write that waits can't be cancelled, so a pipe that we couldn't reopen gets no more than it surely takes.
    const size_t most = is_pipe_ && !nonblocking_ ? PIPE_BUF : bytes.size();
    while (!bytes.empty()) {
        if (job_.stopped()) throw Stopped{};
        pollfd room{fd, POLLOUT, 0};
        if ((fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDONLY) throw WriteFailure{EBADF};
        if (poll(&room, 1, kStopCheckMilliseconds) <= 0) continue;
        const ssize_t count = write(fd, bytes.data(), std::min(bytes.size(), most));
        if (count < 0 && errno != EAGAIN && errno != EINTR) fail(errno);
        if (count <= 0) continue;
        digest_.add(bytes.substr(0, count));
        written_ += count;
        bytes.remove_prefix(count);
    }
}

bool Outlet::take_back() {
    // The kernel repeats a delayed error until a sync has reported it, and the serial run must meet its own.
    if (file_error_ != 0) fdatasync(fd_);
    if (written_ == 0 || (is_file_ && cut_back_to(start_))) return true;
    // The error may be that of any earlier write, so a serial run can't go on from where we stopped.
    if (file_error_ != 0) os::throw_errno("can't write " + os::path_behind(fd_), file_error_);
    return false;
}

bool Outlet::cut_back_to(uint64_t offset) {
    const uint64_t size = os::file_size(fd_);
    const auto end = static_cast<uint64_t>(lseek(fd_, 0, SEEK_CUR));
    if (end != start_ + written_ || size > end || ftruncate(fd_, static_cast<off_t>(offset)) != 0) return false;
    lseek(fd_, static_cast<off_t>(offset), SEEK_SET);
    written_ = offset - start_;
    std::erase_if(ranges_, [&](const auto& range) { return range.first >= offset; });
    return true;
}

bool Outlet::wrote(const os::RunningDigest& digest) const {
    if (!by_offset_) return digest == digest_;
    const os::Fd file = os::reopen(fd_);
    std::vector<os::Extent> extents;
    extents.reserve(ranges_.size());
    for (const auto& [offset, size] : ranges_) {
        if (offset + size > os::file_size(file.get())) return false;
        extents.push_back({file.get(), offset, size});
    }
    os::RunningDigest found;
    split::for_each_block(extents, [&](std::string_view bytes) {
        found.add(bytes);
        return true;
    });
    return found == digest;
}

}  // namespace kq::exec
