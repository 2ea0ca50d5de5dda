#pragma once

#include <deque>
#include <memory>

#include "mpi-exec/job.hpp"
#include "os/digest.hpp"

namespace kq::exec {

/// Thrown when the job's output can't be written.
struct WriteFailure {
    int error = 0;
};

/// Where a job's last stage would have written. It knows what has gone out, so that a serial run can take over.
/// Another rank writes its own pieces to a file only if os::can_write_together(); rank 0 writes all others.
/// The descriptor is borrowed.
class Outlet {
public:
    struct Manner {
        bool shares_errors = false;  ///< stderr goes there too
        bool always_digest = false;  ///< wrote() will be needed even for a regular file
        bool replaces = false;       ///< the file keeps its old content until the first write, or the end
        uint32_t copy = 0;           ///< not 0: the number of a further output, to a regular file
    };

    Outlet(Job& job, const plan::Write& node, int fd, Manner manner);

    bool is_file() const { return is_file_; }
    bool is_pipe() const { return is_pipe_; }

    void before_first_write(std::function<void()> notice) { notice_ = std::move(notice); }

    /// Writes the piece, or holds it back for now.
    void put(Piece piece);

    /// Writes all that is held back, waits for the other ranks' writes, and checks that a file could be closed.
    void finish();

    /// After a failure: waits until no rank is writing, and cuts the file where a write is missing.
    void settle();

    /// Closes its own descriptor for the output, so that a reader can see the end.
    void let_go() { nonblocking_.reset(); }

    /// Any thread may call.
    uint64_t written() const { return written_; }
    uint64_t held() const { return held_bytes_; }

    /// Undoes the writes, which works for a regular file that nobody else has written to since.
    /// Throws os::Error if it doesn't, and a failure may have cost the file some of them.
    bool take_back();

    /// Whether `digest` is that of the bytes written.
    bool wrote(const os::RunningDigest& digest) const;

private:
    struct RemoteWrite {
        uint64_t offset = 0;
        std::optional<Pending<uint64_t>> end;  // nothing once it has failed
    };

    void await_oldest_write();
    void flush();
    void drop_old_content();
    [[noreturn]] void fail(int error);
    bool may_release_oldest() const;
    void release_oldest();
    bool cut_back_to(uint64_t offset);
    bool is_shared_with(int rank);
    void write_at_offset(const Piece& piece);
    void write_in_turn(std::string_view bytes);

    Job& job_;
    const plan::Write node_;
    const int fd_;
    Manner manner_;
    const bool is_terminal_;
    bool is_regular_ = false;
    bool is_file_ = false;  // regular, and written at its end
    bool is_pipe_ = false;
    bool by_offset_ = false;  // the bytes are a file's new end, and other ranks may be able to write them
    uint64_t start_ = 0;
    os::Fd nonblocking_;  // the same pipe, opened anew

    std::function<void()> notice_;
    std::deque<Piece> held_;
    uint64_t held_bytes_ = 0;
    uint64_t held_weight_ = 0;
    std::atomic<uint64_t> written_ = 0;
    int file_error_ = 0;  // the errno of a failed write or close
    os::RunningDigest digest_;
    std::vector<std::pair<uint64_t, uint64_t>> ranges_;  // written by offset, and not in the digest
    std::vector<Pending<bool>> shares_;                  // whether each rank but the first can write to the file
    std::vector<bool> shared_;
    std::deque<RemoteWrite> writes_;
};

}  // namespace kq::exec
