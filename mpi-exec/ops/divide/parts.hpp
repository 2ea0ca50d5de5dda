#pragma once

#include <memory>
#include <span>

#include "mpi-exec/job.hpp"
#include "mpi-exec/ops/divide/tasks.hpp"
#include "split/stored_file.hpp"

namespace kq::exec {

/// The file as any rank can ask for it. `directory` is the one that its name is relative to.
Piece content_of(const std::string& directory, const split::StoredFile& file);

/// The output of a Divide node. It makes the parts' tasks, and passes their texts on in order.
///
/// A text is waited for by the next node, and only then counted and checked. That is on another thread, and perhaps
/// after this object has gone, but always in the order of the parts.
class Parts {
public:
    Parts(Job& job, const plan::Divide& node, PieceQueue& out);

    Job& job() { return job_; }
    const plan::Divide& node() const { return node_; }
    const plan::Division& division() const { return job_.plan().stages[node_.stage].division.value(); }
    const combine::FileLaw& law() const { return division().law; }

    FilesTask::File file_for(const split::StoredFile& file) const;

    /// The common fields of the task for this many stored bytes.
    PartTask task_for(uint64_t bytes) const;

    /// Has members with a known text follow the task's files.
    void add_sentinel(FilesTask& task) const;

    /// `files` is the number of files that end with this part.
    void add(Pending<PartText> text, uint64_t bytes, uint64_t files);

    /// The parts since the last call stand for one run of the command, or of the command behind xargs.
    void end_run();

    void pause() { out_.push(Piece{.pause = true}); }

    /// Why a part can't be used. The serial run will meet the same, and say what it is.
    SerialRedo damage() const { return {node_.stage, Fault::Damaged, true}; }

private:
    struct Seen {
        std::atomic<uint64_t> bytes = 0;
        std::atomic<uint64_t> text = 0;
        std::optional<int> status_of_run;
    };

    Job& job_;
    const plan::Divide node_;
    PieceQueue& out_;
    std::shared_ptr<Seen> seen_ = std::make_shared<Seen>();
};

}  // namespace kq::exec
