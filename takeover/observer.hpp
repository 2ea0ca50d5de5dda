#pragma once

#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "mpi-exec/job.hpp"

namespace kq::takeover {

/// What became of one stage.
struct StageRecord {
    std::vector<std::string> argv;
    bool parallel = false;
    std::string combiner;
    Reason reason;  ///< why it wasn't parallel
    std::string evidence;
    exec::StageTotals totals;
    /// Set if a job was given up for `reason`: to the command that was at fault, or to "" if that was this one.
    std::optional<std::string> redone_for;
    bool trust_would_help = false;  ///< `# kq: trust` would lift the reason
    bool ahead = false;             ///< its result was made before bash reached it
};

/// The graph of a job that ran to its end.
struct GraphRecord {
    size_t first_stage = 0;  ///< the place in the pipeline of the stage that the graph calls 0
    plan::Graph graph;
};

struct PipelineRecord {
    std::string source;
    int line = 0;
    double seconds = 0;  ///< until its last stage was finished, or released to run as it is
    std::vector<StageRecord> stages;
    std::vector<GraphRecord> graphs;
};

/// What became of all the turns of one pipeline that a scout has seen.
struct LoopRecord {
    std::string source;
    int line = 0;
    std::vector<std::string> programs;  ///< of the stages that can run ahead, or else of all
    uint64_t turns = 0;
    uint64_t ahead = 0;
    std::vector<std::pair<Reason, uint64_t>> others;  ///< why the rest didn't, with how many
};

struct JobProgress {
    int line = 0;
    uint64_t read = 0;
    uint64_t size = 0;  ///< 0 for a stream
    uint64_t written = 0;
    bool prints = false;  ///< its output has begun, and may be reaching the terminal
    uint64_t files_done = 0;
    uint64_t files = 0;  ///< 0 if they aren't divided, or not all known yet
};

/// Why the stages of a job run a second time.
struct RedoCause {
    int line = 0;
    std::string command;
    Reason reason;  ///< nothing: for --verify
};

/// A serial run was needed, and can't give bash's result or has contradicted the job. The script mustn't go on.
struct DeadEnd {
    enum class Kind : uint8_t {
        OperandReplaced,  ///< `subject` is the operand
        SideFileChanged,  ///< `subject` is the file, which `reader` reads
        StreamNotKept,    ///< `bytes` of it have been read
        Contradicted,     ///< the serial run doesn't start with the `bytes` that have been written
        OutputDiffers,    ///< under --verify; `subject` is the stages
        StatusDiffers,    ///< the same
        GuessDiffers,     ///< under --verify; `subject` is the stages that ran ahead
    };
    Kind kind{};
    RedoCause cause;
    std::string subject;
    std::string reader;
    uint64_t bytes = 0;
};

/// The slot under which the timeline shows rank 0's planning.
inline constexpr uint32_t kPlannerSlot = 9999;

/// Is told what happens, as values, and tells the user. Any thread may call.
class Observer {
public:
    virtual ~Observer() = default;

    virtual void pipeline_ended(PipelineRecord pipeline) = 0;

    /// When the script has ended.
    virtual void loop_ended(const LoopRecord& /*loop*/) {}
    /// Empty if there is no timeline.
    virtual exec::Job::Recorder recorder() = 0;
    /// `look` may be called for as long as the returned object lives.
    virtual std::shared_ptr<void> job_started(std::function<JobProgress()> look) = 0;
    virtual void output_begins() = 0;
    virtual void redo_begins(const RedoCause& cause) = 0;

    /// These two kill the script. The first of them decides kq-mpi's message.
    virtual void reached(const DeadEnd& dead_end) = 0;
    virtual void failed(const std::exception& error) = 0;
};

}  // namespace kq::takeover
