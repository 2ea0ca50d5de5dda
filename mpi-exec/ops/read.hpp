#pragma once

#include <functional>
#include <string>
#include <vector>

#include "mpi-exec/job.hpp"
#include "os/file_identity.hpp"
#include "split/inlet.hpp"

namespace kq::exec {

/// A job's input.
class Source {
public:
    virtual ~Source() = default;

    /// 0 if it isn't known.
    virtual uint64_t size() const = 0;

    /// Starts a thread that puts all of it in the queue: pieces, or batches of files for a Divide.
    virtual AnyQueue& start(Job& job) = 0;

    /// One of the samples of split/sample.hpp, from what there is of the input so far. Batches of files have none.
    using Sampler = std::string (*)(const split::Text&, uint64_t size);
    virtual std::string sample(Sampler /*sampler*/, uint64_t /*size*/) const { return ""; }

    /// Whether `fd` is one of its files, as far as those are known.
    virtual bool includes(int /*fd*/) const { return false; }

    /// Whether the bytes that were fed may be a mixture of an old file and a new one.
    virtual bool has_changed() const { return false; }

    /// Lets go of the pipe or the files. For use once the job has ended.
    virtual void close() {}
};

/// An input that the job takes from its first stage's stdin, so that a serial run must be given it anew.
class TakenSource : public Source {
public:
    /// For use once the job has ended.
    virtual uint64_t taken() const = 0;
    virtual bool can_replay() const = 0;

    /// Writes the whole of it to a pipe: what was kept, and then the rest. It ends early if the reader leaves.
    virtual void replay(int to) = 0;
};

/// Regular files, one after another, as they are now. A file may grow; what is added isn't read.
class FileSource final : public Source {
public:
    explicit FileSource(Cluster& cluster) : cluster_(cluster) {}

    /// Returns false if the file's size doesn't tell what reading it gives, as in /proc.
    /// `end_line`: a missing newline at its end is supplied if more bytes follow.
    bool add(os::Fd file, uint64_t offset, bool end_line);

    /// The lines whose newline was supplied, without it.
    const std::vector<std::string>& completed_lines() const { return completed_lines_; }

    /// Whether a line runs on from one file into the next.
    bool joins_files() const { return joins_files_; }

    bool includes(int fd) const override;
    /// Whether it is the file that was added in this place.
    bool is_at(size_t index, int fd) const;

    uint64_t size() const override { return bytes_.size(); }
    std::string sample(Sampler sampler, uint64_t size) const override;
    AnyQueue& start(Job& job) override;
    bool has_changed() const override;
    void close() override;

private:
    struct File {
        BlobPtr blob;
        os::FileIdentity identity;
        uint64_t ends_digest = 0;
    };

    Cluster& cluster_;
    std::vector<File> files_;
    Piece bytes_;
    std::string open_line_;  // owed its newline, if more follows
    std::vector<std::string> completed_lines_;
    bool runs_on_ = false;  // the last line so far, if more follows
    bool joins_files_ = false;
};

/// A pipe. Nothing is taken from it before start(), and what is taken is kept for a serial run.
class StreamSource final : public TakenSource {
public:
    /// It is kept while all streams together keep `most_kept` bytes or less. `size` is that of a stream that has ended,
    /// or 0.
    StreamSource(Cluster& cluster, os::Fd pipe, uint64_t size, uint64_t most_kept)
        : cluster_(cluster), pipe_(std::move(pipe)), inlet_(pipe_.get()), size_(size), most_kept_(most_kept) {}

    ~StreamSource() override { forget(); }

    uint64_t size() const override { return size_; }
    std::string sample(Sampler sampler, uint64_t size) const override;
    AnyQueue& start(Job& job) override;
    void close() override { pipe_.reset(); }

    uint64_t taken() const override { return taken_; }
    bool can_replay() const override { return is_kept_; }
    void replay(int to) override;

private:
    void feed(Job& job, PieceQueue& out);
    Piece take();
    void forget();

    Cluster& cluster_;
    os::Fd pipe_;
    split::Inlet inlet_;
    uint64_t size_;
    uint64_t most_kept_;
    uint64_t taken_ = 0;
    bool is_kept_ = true;
    Piece kept_;
    BlobPtr spool_;
    Span room_;  // the part of the spool that is still to be filled
};

}  // namespace kq::exec
