#pragma once

#include <cstdint>
#include <optional>

#include "combine/file_law.hpp"
#include "combine/law.hpp"
#include "combine/stream.hpp"
#include "os/command.hpp"

/// What the planner is told: the user's options, the input, and each stage. All of it is plain values.
namespace kq::plan {

struct Options {
    int optimize = 2;
    uint64_t min_input = 1 << 20;  ///< 0 also turns off every test of profit
    uint64_t piece_size = 0;       ///< 0: automatic
    uint64_t memory = 512 << 20;   ///< of the rank that has least for each slot
    size_t slots = 1;              ///< over all ranks
    size_t slots_per_rank = 1;     ///< of that same rank
    size_t ranks = 1;
    uint64_t keep_input = UINT64_MAX;      ///< how much of its streams a script may keep, in case they are needed again
    uint64_t command_memory = UINT64_MAX;  ///< what the commands of one slot may take, under the job's memory limit
    bool spills_to_memory = false;         ///< some rank's scratch counts against that limit

    bool splits_anything() const { return min_input == 0; }
};

/// The input of the first stage.
struct Input {
    uint64_t bytes = 0;  ///< all of it, or as much of a stream as has arrived
    bool complete = true;
    bool is_stream = false;
    uint64_t foreseen = 0;  ///< not 0: about the size of the whole stream, according to the job that writes it

    uint64_t likely_bytes() const { return complete ? bytes : std::max(bytes, foreseen); }
};

/// What a stage does, beyond its law.
struct Behaviour {
    bool copies = false;       ///< its output is its input, as with `cat`, so it needn't run
    bool stops_early = false;  ///< it may end before its input does, as `head` does
    bool whole_lines = true;   ///< its output ends in a newline
    combine::Repeats repeats = combine::Repeats::Matter;
    bool selects = false;          ///< with the stage before it, it keeps a few lines of a sorted stream
    bool writes_to_pipe = false;   ///< so its reader may leave, and work done ahead of the reader may be wasted
    bool compresses = false;       ///< it writes one member for each piece
    bool copies_to_files = false;  ///< its output also goes to files that it names
};

/// What a stage takes on this input, according to a sample of it or to an earlier job.
struct Measures {
    double growth = 1;       ///< bytes out for each byte in
    double line_growth = 1;  ///< lines out for each line in
    double seconds_per_byte = 0;
    double start_seconds = 0;
    double cores = 1;            ///< that it keeps busy by itself
    uint64_t side_bytes = 0;     ///< of the large files that it names beside its input
    bool input_repeats = false;  ///< its sample suggests that folding would pay
    bool from_a_job = false;     ///< an earlier job showed its time, which a sample only hints at
};

/// Of a stage that is run on parts of its files, and not on pieces of a stream. Its measures count the bytes as they
/// are stored.
struct Division {
    combine::FileLaw law;
    uint64_t largest_part = 0;  ///< that can't be divided further
    std::string cache_folder;   ///< for the access points of gzip files; empty if none are kept
};

struct Stage {
    os::Command filter;
    std::optional<combine::Law> law;
    Reason reason;  ///< why it has no law
    Behaviour behaviour;
    Measures measures;
    std::optional<Division> division;

    combine::Flow flow() const { return combine::flow_of(law->combiner); }
    bool copies() const { return behaviour.copies; }
    /// Whether its result can't begin before its input has ended.
    bool blocks() const {
        using combine::Flow;
        return law && flow() != Flow::Concat && flow() != Flow::Stitch && flow() != Flow::Shift;
    }
};

enum class Method : uint8_t {
    Combine,  ///< the last stage's combiner joins the pieces' outputs
    Fold,     ///< the last stage sees each distinct line once
    Select,   ///< the last two stages run again on the pieces' outputs
    Divide,   ///< the last stage runs on parts of its files; one before it only copies them
};

/// Stages [first, last] run on a piece one after another, with no combiner between them.
struct Segment {
    uint32_t first = 0;
    uint32_t last = 0;
    Method method = Method::Combine;

    bool operator==(const Segment&) const = default;
};

}  // namespace kq::plan
