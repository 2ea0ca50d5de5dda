#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <string>
#include <unordered_map>

#include "os/fd.hpp"
#include "os/mutex.hpp"

namespace kq::exec {

class Store;

/// A file without a name, in memory or in scratch, or one of the user's input files.
class Blob {
public:
    Blob(os::Fd file, Store* store, uint64_t allowance)
        : file_(std::move(file)), store_(store), allowance_(allowance) {}
    Blob(const Blob&) = delete;
    ~Blob();

    int fd() const { return file_.get(); }

    /// The most that may be written to a blob in memory; 0 for any other, which has no limit.
    uint64_t allowance() const { return allowance_; }

    /// Gives back the allowance that it turned out not to need, and returns its size.
    uint64_t seal();

private:
    os::Fd file_;
    Store* store_;
    uint64_t allowance_;
};

using BlobPtr = std::shared_ptr<Blob>;

/// One rank's blobs. They stay in memory while the budget lasts, and go to scratch after that. Thread-safe.
class Store {
public:
    Store(uint64_t budget, std::string scratch) : budget_(budget), scratch_(std::move(scratch)) {}

    /// A blob for up to `allowance` bytes. One that can wait takes memory only while half of the budget is free.
    BlobPtr make(uint64_t allowance, bool can_wait = false);
    BlobPtr make_in_scratch();

    /// Lets any rank ask for a blob by this id, which the scheduler has chosen, until it is withdrawn.
    void publish(uint64_t id, BlobPtr blob);
    BlobPtr find(uint64_t id) const;

    /// Returns the blob, since letting go of it may close a file, and that can take seconds.
    [[nodiscard]] BlobPtr withdraw(uint64_t id);

    uint64_t peak_bytes() const { return peak_; }

    /// The message for a write that failed with `error`, naming the scratch folder.
    std::string write_failure(int error) const;

    /// The errno with which a write to scratch would fail now, or 0.
    int scratch_trouble();

private:
    friend Blob;

    const uint64_t budget_;
    const std::string scratch_;
    std::atomic<uint64_t> used_ = 0;
    std::atomic<uint64_t> peak_ = 0;
    mutable os::Mutex mutex_;
    std::unordered_map<uint64_t, BlobPtr> published_ KQ_GUARDED_BY(mutex_);
};

}  // namespace kq::exec
