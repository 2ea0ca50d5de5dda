#pragma once

#include <functional>
#include <string>
#include <vector>

#include "mpi-exec/rank/courier.hpp"
#include "mpi-exec/rank/local_job.hpp"
#include "mpi-exec/rank/store.hpp"
#include "mpi-exec/task.hpp"
#include "os/error.hpp"
#include "os/sandbox.hpp"

namespace kq::exec {

/// Ends a task with a verdict other than Done.
struct Setback {
    Verdict verdict;
    uint32_t stage;
    Reason why;
};

/// Bytes that this rank can read through descriptors.
struct Local {
    std::vector<os::Extent> extents;
    std::vector<BlobPtr> blobs;

    uint64_t size() const;
    Local slice(uint64_t from, uint64_t count) const;
    std::string read(uint64_t from, uint64_t count) const;
    bool ends_line() const;
    split::Text text() const;  ///< valid while this object is
};

Local operator+(Local front, const Local& back);

/// A slot's means to do one task.
class Workbench {
public:
    /// `insists`: its commands run on when memory is short.
    Workbench(int rank, Store& store, Courier& courier, LocalJob& job, bool insists)
        : rank_(rank), store_(store), courier_(courier), job_(job), insists_(insists) {}

    LocalJob& job() { return job_; }
    Result& result() { return result_; }
    double command_seconds() const { return command_seconds_; }

    /// Fetches only what this rank can't read itself.
    Local bring(const Piece& piece);

    /// A blob on this node that holds just the side file.
    BlobPtr keep(const SideFile& file);

    /// The same bytes as the whole of one file, which a command can be given.
    Local as_file(const Local& bytes);

    /// A new blob with what `fill` passes to the sink: about `expected` bytes.
    Local write(uint64_t expected, const std::function<void(const combine::Sink&)>& fill);

    /// Runs a stage on some bytes. Throws a Setback if a guard fires.
    Local run_stage(uint32_t stage, const Local& input, combine::PlainLocale plain, StageRun& run);

    /// Merges sorted runs in the order of a stage's law.
    Local merge(uint32_t stage, const std::vector<Local>& runs, bool keep_ties);

    /// Makes these bytes the task's output.
    void hand_in(const Local& output);

private:
    Local run(uint32_t stage, const os::Command& command, os::Confinement confinement, uint64_t expected,
              StageRun& run);
    void judge(uint32_t stage, const os::Outcome& outcome, bool wrote_to_scratch);
    [[noreturn]] void fail_to_write(const os::Error& error);

    int rank_;
    Store& store_;
    Courier& courier_;
    LocalJob& job_;
    bool insists_;
    Result result_;
    double command_seconds_ = 0;
};

/// Each does its task and fills in the workbench's result.
void perform(Workbench& bench, const RunTask& task);
void perform(Workbench& bench, const MergeTask& task);
void perform(Workbench& bench, const ReduceTask& task);
void perform(Workbench& bench, const ShiftTask& task);
void perform(Workbench& bench, const TallyTask& task);
void perform(Workbench& bench, const CountTask& task);
void perform(Workbench& bench, const SampleTask& task);
void perform(Workbench& bench, const CutTask& task);
void perform(Workbench& bench, const ShareTask& task);
void perform(Workbench& bench, const WriteTask& task);
void perform(Workbench& bench, const AuditTask& task);
void perform(Workbench& bench, const KeepTask& task);

struct Examined {
    combine::PlainLocale plain;  ///< the locale that suits the input
    uint64_t lines = 0;          ///< counted only if the stage's combiner needs them
};

/// Applies the stage's guard to its input. Throws a Setback if it fires.
Examined examine_input(Workbench& bench, uint32_t stage, const Local& input);

/// Runs a stage on its input behind a context, and drops the context's own output if the law says so.
Local run_primed(Workbench& bench, uint32_t stage, const std::string& context, const Local& input,
                 combine::PlainLocale plain, StageRun& run);

/// Makes the tally of some lines the task's output, or the lines themselves if few of them repeat.
void hand_in_tally(Workbench& bench, const Local& lines);

}  // namespace kq::exec
