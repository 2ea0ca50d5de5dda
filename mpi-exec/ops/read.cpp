// Files are never read here: the whole input is one piece whose spans point into them, and the slots read their own
// parts. A pipe has to pass through rank 0, which moves its bytes into blobs called spools. Those are kept as long as
// --keep-input allows, since a serial run would need the stream from its start.

#include "mpi-exec/ops/read.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>
#include <xxhash.h>

#include <algorithm>

#include "os/clock.hpp"
#include "os/error.hpp"

namespace kq::exec {
namespace {

using namespace std::chrono_literals;

constexpr uint64_t kEndBytes = 4 << 10;
constexpr uint64_t kFirstSpoolBytes = 4 << 20;
constexpr uint64_t kLargestSpoolBytes = 1 << 30;
constexpr uint64_t kAlwaysKept = 64 << 20;
constexpr uint64_t kLargestTake = 1 << 20;  // a wide pipe
constexpr uint64_t kWorthHandingOn = 256 << 10;
constexpr auto kPause = 20ms;
constexpr double kLongestHoldSeconds = 0.25;

uint64_t digest_of_ends(int fd, uint64_t size) {
    const uint64_t count = std::min(size, kEndBytes);
    const std::string ends = os::read_extent({fd, 0, count}) + os::read_extent({fd, size - count, count});
    return XXH3_64bits(ends.data(), ends.size());
}

}  // namespace

bool FileSource::add(os::Fd file, uint64_t offset, bool end_line) {
    const int fd = file.get();
    const os::FileIdentity identity = os::FileIdentity::of(fd);
    const std::string last = os::read_extent({fd, std::max<uint64_t>(identity.size, 1) - 1, 1});
    if (last.empty() != (identity.size == 0)) return false;
    const auto blob = std::make_shared<Blob>(std::move(file), nullptr, 0);
    files_.push_back({blob, identity, digest_of_ends(fd, identity.size)});
    if (offset >= identity.size) return true;
    joins_files_ = std::exchange(runs_on_, !end_line && last != "\n") || joins_files_;
    if (!open_line_.empty()) {
        bytes_.spans.push_back(Span::of("\n"));
        completed_lines_.push_back(std::exchange(open_line_, {}));
    }
    if (end_line && last != "\n") {
        const split::Text text = split::text_of({fd, 0, identity.size});
        open_line_ = split::line_at(text, split::start_of_last_lines(text, 1));
    }
    bytes_.spans.push_back(cluster_.publish(blob, offset, identity.size - offset));
    bytes_.spans.back().file = FileName{os::path_behind(fd), identity};
    return true;
}

bool FileSource::is_at(size_t index, int fd) const {
    const os::FileIdentity& own = files_.at(index).identity;
    const os::FileIdentity other = os::FileIdentity::of(fd);
    return own.device == other.device && own.inode == other.inode;
}

bool FileSource::includes(int fd) const {
    for (size_t index = 0; index < files_.size(); ++index) {
        if (is_at(index, fd)) return true;
    }
    return false;
}

std::string FileSource::sample(Sampler sampler, uint64_t size) const {
    return sampler(cluster_.rank().fetcher().text_of(bytes_), size);
}

AnyQueue& FileSource::start(Job& job) {
    return job.start<Piece>([this](PieceQueue& out) { out.push(bytes_); });
}

bool FileSource::has_changed() const {
    return std::ranges::any_of(files_, [](const File& file) {
        const os::FileIdentity& then = file.identity;
        const os::FileIdentity now = os::FileIdentity::of(file.blob->fd());
        if (now.size > then.size) return digest_of_ends(file.blob->fd(), then.size) != file.ends_digest;
        return now.size < then.size || now.modified_ns != then.modified_ns;
    });
}

/// The script may go on to remove the files' folder, which NFS refuses while one of them is open. Cancelled tasks may
/// still hold the blobs, so their descriptors stay valid, and lead to an empty file.
void FileSource::close() {
    const os::Fd empty = os::memory_file();
    for (const File& file : files_) dup3(empty.get(), file.blob->fd(), O_CLOEXEC);
}

std::string StreamSource::sample(Sampler sampler, uint64_t size) const {
    const os::Fd copy = inlet_.peek();
    return sampler(split::text_of({copy.get(), 0, os::file_size(copy.get())}), size);
}

AnyQueue& StreamSource::start(Job& job) {
    return job.start<Piece>([this, &job](PieceQueue& out) { feed(job, out); }, 4);
}

void StreamSource::feed(Job& job, PieceQueue& out) {
    const bool is_awaited = !job.plan().blocks();
    inlet_.widen();
    Piece fresh;
    std::optional<double> held_since;  // of the oldest bytes that no pause has followed
    for (bool ended = false; !ended;) {
        const split::Inlet::State state = inlet_.look(kPause);
        if (job.stopped()) throw Stopped{};
        ended = state.closed && state.waiting == 0;
        if (state.waiting > 0) {
            // Past what can be kept there is no way back, and the stages would hold all that is to come.
            const bool is_full = cluster_.kept_bytes + state.waiting + kLargestTake > most_kept_;
            if (is_full && job.options().spills_to_memory && job.plan().holds_its_input())
                throw SerialRedo{0, Fault::NoMemory};
            fresh.append(take());
            if (!is_kept_) job.note_no_redo();
            if (!held_since) held_since = os::now();
        }
        const bool is_slow = held_since && os::now() - *held_since > kLongestHoldSeconds;
        const bool pauses = is_awaited && !ended && held_since && (state.waiting == 0 || is_slow);
        // Only the start of a stream could be seen when it was planned.
        if (taken_ < job.options().min_input) {
            if (ended || pauses) throw SerialRedo{0, NoGain::SmallInput};
            continue;
        }
        if (ended || pauses || fresh.size() >= kWorthHandingOn) {
            const double before = os::now();
            out.push(std::exchange(fresh, {}));
            // Time spent waiting for the slots is no slowness of the stream.
            if (held_since) *held_since += os::now() - before;
        }
        if (!pauses) continue;
        out.push(Piece{.pause = true});
        held_since.reset();
    }
    spool_.reset();
    room_ = {};
}

Piece StreamSource::take() {
    Store& store = cluster_.rank().store();
    if (room_.size == 0) {
        // Spools grow with what is kept, since each holds a descriptor open.
        const uint64_t size = std::clamp(can_replay() ? taken_ / 16 : 0, kFirstSpoolBytes, kLargestSpoolBytes);
        spool_ = store.make(size, true);
        room_ = cluster_.publish(spool_, 0, size);
    }
    uint64_t count = 0;
    try {
        count = inlet_.move_to({spool_->fd(), room_.offset, room_.size});
    } catch (const os::Error& error) {
        throw os::Error(fmt::format("rank 0 on {}: {}", os::host_name(), store.write_failure(error.code())));
    }
    Piece piece{.spans = {room_.slice(0, count)}, .open_line = true};
    room_ = room_.slice(count, room_.size - count);
    if (room_.size == 0) spool_->seal();
    taken_ += count;
    if (is_kept_) {
        kept_.append(piece);
        // A stream's first bytes are always kept, or a long neighbour would cost a short one its serial run.
        if ((cluster_.kept_bytes += count) > most_kept_ && taken_ > std::min(most_kept_, kAlwaysKept)) forget();
    }
    return piece;
}

void StreamSource::forget() {
    if (std::exchange(is_kept_, false)) cluster_.kept_bytes -= taken_;
    kept_ = {};
}

void StreamSource::replay(int to) {
    try {
        // Each spool is dropped once it has been written, since the serial run may need the room.
        spool_.reset();
        room_ = {};
        for (Span& kept : std::exchange(kept_, {}).spans) {
            const Span span = std::move(kept);
            os::copy_extent({cluster_.rank().fetcher().find(span)->fd(), span.offset, span.size}, to);
        }
        inlet_.relay_to(to);
    } catch (const os::Error& error) {
        if (error.code() != EPIPE) throw;
    }
    close();
}

}  // namespace kq::exec
