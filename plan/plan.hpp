#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "combine/stream.hpp"
#include "os/command.hpp"
#include "synth/synthesizer.hpp"

namespace kq::plan {

struct Options {
    int optimize = 2;
    uint64_t min_input = 1 << 20;          ///< 0 also turns off every test of profit
    uint64_t piece_size = 0;               ///< 0: automatic
    uint64_t memory = 512 << 20;           ///< of the rank that has least for each slot
    size_t slots = 1;                      ///< over all ranks
    size_t slots_per_rank = 1;             ///< of the rank that has most
    uint64_t keep_input = UINT64_MAX;      ///< how much of its streams a script may keep, in case they are needed again
    uint64_t command_memory = UINT64_MAX;  ///< what the commands of one slot may take, under the job's memory limit
    bool spills_to_memory = false;         ///< some rank's scratch counts against that limit
};

struct Input {
    uint64_t bytes = 0;  ///< all of it, or as much of a stream as has arrived
    bool complete = true;
    bool is_stream = false;
    uint64_t foreseen = 0;  ///< not 0: about the size of the whole stream, according to the job that writes it

    uint64_t likely_bytes() const { return complete ? bytes : std::max(bytes, foreseen); }
};

/// What probes and a sample of the real input showed about one stage.
struct Stage {
    os::Command filter;
    std::optional<combine::Law> law;
    Reason reason;  ///< why it has no law
    std::string evidence;
    std::vector<std::string> files_read;
    uint64_t side_bytes = 0;  ///< of the large files that it names beside its input
    bool copies = false;
    bool stops_early = false;
    bool whole_lines = true;  ///< its output ends in a newline
    double growth = 1;        ///< bytes out for each byte in
    double line_growth = 1;   ///< lines out for each line in
    double seconds_per_byte = 0;
    double start_seconds = 0;
    double cores = 1;       ///< that it keeps busy by itself
    bool measured = false;  ///< an earlier job showed its cost
    combine::Repeats repeats = combine::Repeats::Matter;
    bool input_repeats = false;  ///< its sample suggests that folding would pay
    bool selects = false;        ///< with the stage before it, it keeps a few lines of a sorted stream

    combine::Flow flow() const { return combine::flow_of(law->combiner); }

    /// Whether its result can't begin before its input has ended.
    bool blocks() const;
};

enum class Method : uint8_t {
    Combine,  ///< the last stage's combiner joins the pieces' outputs
    Fold,     ///< the last stage sees each distinct line once
    Select,   ///< the last two stages run again on the pieces' outputs
};

/// Stages [first, last] run on a piece one after another, with no combiner between them.
struct Segment {
    size_t first = 0;
    size_t last = 0;
    Method method = Method::Combine;

    bool operator==(const Segment&) const = default;
};

/// The leading stages of a pipeline that run in parallel as one job.
struct Plan {
    std::vector<Stage> stages;
    std::vector<Segment> segments;
    /// Why each of the stages after them is serial. Those after these are planned afresh, when their input arrives.
    std::vector<Reason> serial;

    bool blocks() const;

    /// Whether what it must hold until its input ends may grow with that input.
    bool holds_its_input() const;

    /// The projected size of a stage's input.
    uint64_t bytes_into(size_t stage, uint64_t input_bytes) const;

    /// The projected size of the output, given that of the first folded table. It errs on the large side.
    uint64_t bytes_from_table(uint64_t table_bytes) const;
};

/// Whether splitting this much input would cost the stages what it saves.
bool has_little_work(const std::vector<Stage>& stages, uint64_t bytes, const Options& options);

/// Whether the input is known to be small enough for the cost of planning to matter.
bool is_modest(const Input& input, const Options& options);

Plan make_plan(std::vector<Stage> stages, const Input& input, const Options& options);

/// How a stage's pieces are joined, as users see it.
std::string describe(const Plan& plan, size_t stage);

}  // namespace kq::plan
