#pragma once

#include <functional>
#include <vector>

#include "combine/stream.hpp"
#include "mpi-exec/cluster/blob_fetcher.hpp"
#include "mpi-exec/cluster/local_bytes.hpp"
#include "mpi-exec/cluster/local_job.hpp"
#include "os/error.hpp"
#include "os/sandbox.hpp"

namespace kq::exec {

/// What one stage did in one task.
struct StageRun {
    uint32_t stage = 0;
    int status = 0;
    uint64_t input_bytes = 0;
    uint64_t output_bytes = 0;
    double cpu_seconds = 0;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(stage, status, input_bytes, output_bytes, cpu_seconds);
    }
};

/// A slot at work on one attempt: what a task uses to get its input, run commands and give its output.
class Slot {
public:
    /// `insists`: its commands run on when memory is short.
    Slot(int rank, uint64_t attempt, Store& store, BlobFetcher& fetcher, LocalJob& job, bool insists)
        : rank_(rank), attempt_(attempt), store_(store), fetcher_(fetcher), job_(job), insists_(insists) {}

    LocalJob& job() { return job_; }
    const combine::Law& law(uint32_t stage) const { return job_.stage(stage).law; }

    /// Fetches only what this rank can't read itself.
    LocalBytes bring(const Piece& piece);
    /// For a look at a few places of a large piece, which must outlive the text.
    split::Text text_of(const Piece& piece) { return fetcher_.text_of(piece); }

    /// A blob on this node that holds just the side file.
    BlobPtr keep(const SideFile& file);
    /// The same bytes as the whole of one file, which a command can be given.
    LocalBytes as_file(const LocalBytes& bytes);
    /// A new blob with what `fill` passes to the sink: about `expected` bytes.
    LocalBytes write(uint64_t expected, const std::function<void(const combine::Sink&)>& fill);

    BlobPtr scratch_blob() { return store_.make_in_scratch(); }

    /// Runs a command for a stage, in the sandbox, and returns its output of about `expected` bytes. Throws TaskFailure
    /// if it does anything that the stage's law doesn't cover, such as writing to stderr, or more than a limit
    /// that `confinement` sets.
    LocalBytes run(uint32_t stage, const os::Command& command, os::Confinement confinement, uint64_t expected,
                   StageRun& run);

    /// Makes these bytes readable on every rank, for the task's result. A task may call it only once.
    Piece hand_in(const LocalBytes& output);

    const std::vector<uint32_t>& stages_started() const { return stages_started_; }
    double command_seconds() const { return command_seconds_; }
    void add_command_seconds(double seconds) { command_seconds_ += seconds; }
    uint64_t input_bytes = 0;  ///< of the pieces that it has run stages on, for the report

private:
    void check(uint32_t stage, const os::Outcome& outcome, bool wrote_to_scratch);
    [[noreturn]] void fail_to_write(const os::Error& error);

    int rank_;
    uint64_t attempt_;
    Store& store_;
    BlobFetcher& fetcher_;
    LocalJob& job_;
    bool insists_;
    std::vector<uint32_t> stages_started_;
    double command_seconds_ = 0;
};

}  // namespace kq::exec
