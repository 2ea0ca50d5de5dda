#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "combine/file_law.hpp"
#include "combine/law.hpp"
#include "mpi-exec/cluster/piece.hpp"
#include "os/command.hpp"
#include "plan/memory.hpp"

/// All that ranks say to each other.
namespace kq::exec {

/// Rank 0's copy of a file that a stage reads beside its input.
struct SideFile {
    uint32_t stage = 0;
    std::string path;
    int64_t modified_ns = 0;
    Span content;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(stage, path, modified_ns, content);
    }
};

/// What a rank needs to know of a stage.
struct StageSpec {
    os::Command filter;
    combine::Law law;
    bool copies = false;
    double growth = 1;
    bool stops_early = false;
    std::optional<combine::FileLaw> files;  ///< of a stage that is divided; `filter` is then without its files

    template <class Archive>
    void serialize(Archive& archive) {
        archive(filter, law, copies, growth, stops_early, files);
    }
};

/// Sent to a rank before its first task of a job.
struct OpenJob {
    uint64_t job = 0;
    std::vector<StageSpec> stages;
    bool foreign = false;  ///< the receiver's files may not be rank 0's
    std::vector<SideFile> side_files;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(job, stages, foreign, side_files);
    }
};

/// Also cancels the job's tasks.
struct CloseJob {
    uint64_t job = 0;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(job);
    }
};

/// A task or a result, whose type only its operation knows. Its spans stand apart from its other fields, so that the
/// scheduler sees which blobs a task reads and makes, and can say where they are now. See packed.hpp.
struct Packed {
    std::string fields;
    std::vector<Span> spans;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(fields, spans);
    }
};

/// Asks a rank for one attempt at a task. The attempt makes at most one blob, whose id is the attempt's own.
struct TaskRequest {
    uint64_t attempt = 0;
    uint64_t job = 0;
    std::string kind;  ///< the name of the task's type
    Packed task;
    bool insists = false;  ///< it runs even when memory is short

    template <class Archive>
    void serialize(Archive& archive) {
        archive(attempt, job, kind, task, insists);
    }
};

/// How an attempt ended.
enum class Fate : uint8_t {
    Done,
    Refused,    ///< a guard fired
    Killed,     ///< a command died of a signal, which may not happen again
    Unfit,      ///< this rank can't run the command
    Failed,     ///< the rank itself is in trouble
    Cancelled,  ///< the rank has no such job, or no longer
    Starved,    ///< its command was stopped, since the job was about to reach its memory limit
};

/// Why an attempt wasn't done. A task throws one to end itself.
struct TaskFailure {
    Fate fate = Fate::Done;
    uint32_t stage = 0;
    Reason why;
    std::string error;  ///< of a rank that has failed

    template <class Archive>
    void serialize(Archive& archive) {
        archive(fate, stage, why, error);
    }
};

/// Where and when an attempt ran.
struct Activity {
    int32_t rank = 0;
    uint32_t slot = 0;
    double started = 0;  ///< seconds since the ranks met
    double seconds = 0;
    std::vector<uint32_t> stages;  ///< whose commands it started

    template <class Archive>
    void serialize(Archive& archive) {
        archive(rank, slot, started, seconds, stages);
    }
};

/// A file that a command read on a rank whose files may not be rank 0's.
struct FileDigest {
    std::string path;
    uint64_t digest = 0;  ///< 0: it is missing

    template <class Archive>
    void serialize(Archive& archive) {
        archive(path, digest);
    }
};

struct TaskReply {
    uint64_t attempt = 0;
    uint64_t job = 0;
    TaskFailure failure;  ///< its fate is Done if there was none
    Packed result;
    Activity activity;
    std::vector<FileDigest> digests;  ///< that the rank hasn't sent before in this job

    template <class Archive>
    void serialize(Archive& archive) {
        archive(attempt, job, failure, result, activity, digests);
    }
};

/// Asks for one chunk of a blob. Data only moves when it is asked for, which is the back-pressure.
struct Fetch {
    uint64_t id = 0;
    uint64_t blob = 0;
    uint64_t offset = 0;
    uint64_t size = 0;
    std::optional<FileName> file;  ///< if there is no blob

    template <class Archive>
    void serialize(Archive& archive) {
        archive(id, blob, offset, size, file);
    }
};

/// Shorter than was asked for if the bytes can't be read.
struct Chunk {
    uint64_t id = 0;
    std::string bytes;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(id, bytes);
    }
};

/// Nothing will read the blob any more.
struct Drop {
    uint64_t blob = 0;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(blob);
    }
};

/// What a rank did. Rank 0 sends an empty one to ask for it, when the script has ended.
struct Usage {
    uint64_t input_bytes = 0;
    uint64_t sent_bytes = 0;
    uint64_t received_bytes = 0;
    uint64_t peak_memory_bytes = 0;
    double own_cpu_seconds = 0;
    double command_cpu_seconds = 0;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(input_bytes, sent_bytes, received_bytes, peak_memory_bytes, own_cpu_seconds, command_cpu_seconds);
    }
};

using Message = std::variant<OpenJob, CloseJob, TaskRequest, TaskReply, Fetch, Chunk, Drop, Usage>;

/// What each rank tells all the others when they meet.
struct Greeting {
    std::string host;
    uint64_t file_view = 0;
    plan::MemoryClaim claim;
    bool scratch_is_memory = false;
    std::string trouble;  ///< why this rank can't start
    std::string no_sandbox;
    std::string facts;  ///< for --check

    template <class Archive>
    void serialize(Archive& archive) {
        archive(host, file_view, claim, scratch_is_memory, trouble, no_sandbox, facts);
    }
};

/// For Message and Greeting. decode() throws os::Error on bytes that encode() didn't make.
template <class T>
std::string encode(const T& value);
template <class T>
T decode(std::string_view bytes);

}  // namespace kq::exec
