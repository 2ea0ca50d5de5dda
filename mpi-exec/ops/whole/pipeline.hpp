#pragma once

#include <atomic>
#include <chrono>
#include <string>
#include <vector>

#include "combine/stream.hpp"
#include "os/command.hpp"
#include "os/testimony.hpp"
#include "reason/reason.hpp"

/// Runs a pipeline whole, as bash would, but in the sandbox and with its output kept. That needs no combiner.
namespace kq::exec {

struct WholeStage {
    enum class Errors : uint8_t { Discarded, ToOwnOutput, ToLastOutput, Apart };

    os::Command command;
    Errors errors = Errors::Apart;
    uint32_t errors_file = 0;  ///< if they are apart: the first stage that writes its own to the same place
    int32_t highest_fd = 2;    ///< that it inherits. It may not use those above stderr
    bool errors_are_terminal = false;

    bool operator==(const WholeStage&) const = default;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(command, errors, errors_file, highest_fd, errors_are_terminal);
    }
};

/// All that bash decides about a run. Two runs of equal pipelines differ only by what a Testimony notes.
struct WholePipeline {
    enum class Input : uint8_t {
        Shared,    ///< with the rest of the script, so it may not be read
        Terminal,  ///< the same
        Nothing,
        File,  ///< from its start
        Text,  ///< waiting in a pipe that has no writer
    };

    std::vector<WholeStage> stages;
    Input input = Input::Shared;
    std::string source;  ///< the file's path, or the text
    bool discards_output = false;

    bool shares_input() const { return input == Input::Shared || input == Input::Terminal; }

    template <class Archive>
    void serialize(Archive& archive) {
        archive(stages, input, source, discards_output);
    }
};

struct WholeRun {
    struct Stage {
        os::Status status;
        bool drained = true;   ///< it has left nothing in the pipe from the stage before it
        std::string messages;  ///< of all stages whose `errors_file` this is
        double cpu_seconds = 0;

        template <class Archive>
        void serialize(Archive& archive) {
            archive(status, drained, messages, cpu_seconds);
        }
    };

    Reason refusal;  ///< why it can't stand for a run under bash
    uint32_t culprit = 0;
    std::vector<Stage> stages;
    uint64_t input_read = 0;
    std::string output_digest;
    double cpu_seconds = 0;
    os::Testimony testimony;

    /// Whether the two gave the same, but for the race between a writer and a reader that leaves early.
    bool agrees_with(const WholeRun& other) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(refusal, culprit, stages, input_read, output_digest, cpu_seconds, testimony);
    }
};

struct WholeManner {
    std::optional<os::Witnessing> witnessing;  ///< without it a run is quicker, and only good for a look at its output
    std::vector<std::string> module_folders;   ///< for each stage's Witnessing; may be shorter
    int output_file = -1;  ///< if given, the output goes to its end and not to a pipe, and a shared stdin is a file too
    uint64_t most_output = 0;
    std::chrono::milliseconds time_limit{0};
    const std::atomic<bool>* cancel = nullptr;
};

/// Passes the output to `sink`. Throws os::Error.
WholeRun run_whole(const WholePipeline& pipeline, const WholeManner& manner, const combine::Sink& sink);

}  // namespace kq::exec
