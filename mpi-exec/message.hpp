#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "mpi-exec/task.hpp"
#include "plan/memory.hpp"

namespace kq::exec {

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

struct Request {
    uint64_t id = 0;
    uint64_t job = 0;
    Task task;
    bool insists = false;  ///< it runs even when memory is short

    template <class Archive>
    void serialize(Archive& archive) {
        archive(id, job, task, insists);
    }
};

struct Reply {
    uint64_t id = 0;
    Result result;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(id, result);
    }
};

/// Asks for one chunk of a blob. Data only moves when it is asked for, which is the back-pressure.
struct Fetch {
    uint64_t id = 0;
    uint64_t blob = 0;
    uint64_t offset = 0;
    uint64_t size = 0;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(id, blob, offset, size);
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

using Message = std::variant<OpenJob, CloseJob, Request, Reply, Fetch, Chunk, Drop, Usage>;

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
