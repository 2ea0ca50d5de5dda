#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "combine/stream.hpp"
#include "mpi-exec/span.hpp"
#include "os/command.hpp"
#include "synth/law.hpp"

/// What rank 0 asks a slot to do, and what it gets back. Tasks have no effects, except Write, so any can be repeated.
namespace kq::exec {

/// A small file that a stage names in its arguments, for ranks that don't have it.
struct SideFile {
    uint32_t argument = 0;  ///< the index in argv
    uint32_t name_at = 0;   ///< where the name starts in that argument
    uint64_t digest = 0;
    std::string content;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(argument, name_at, digest, content);
    }
};

struct StageSpec {
    os::Command filter;
    synth::Law law;
    bool copies = false;
    double growth = 1;
    std::vector<SideFile> side_files;
    bool stops_early = false;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(filter, law, copies, growth, side_files, stops_early);
    }
};

/// Runs stages [first, end) on a piece, one after another, until one has no input.
struct RunTask {
    static constexpr const char* kName = "run";
    uint32_t first = 0;
    uint32_t end = 0;
    Piece input;
    std::string context;
    bool primed = false;
    bool even_if_empty = false;
    bool again = false;  ///< its input has been through these stages, or been counted for them
    bool tally = false;  ///< folds the output, if that shrinks it, to its distinct lines and then their counts

    template <class Archive>
    void serialize(Archive& archive) {
        archive(first, end, input, context, primed, even_if_empty, again, tally);
    }
};

struct MergeTask {
    static constexpr const char* kName = "merge";
    uint32_t stage = 0;
    std::vector<Piece> runs;
    bool keep_ties = false;    ///< use the law's rank flags
    bool refuse_ties = false;  ///< refuse if distinct lines tie, since the order of the input then shows

    template <class Archive>
    void serialize(Archive& archive) {
        archive(stage, runs, keep_ties, refuse_ties);
    }
};

struct ReduceTask {
    static constexpr const char* kName = "reduce";
    uint32_t stage = 0;
    std::vector<Piece> outputs;
    std::vector<uint64_t> input_lines;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(stage, outputs, input_lines);
    }
};

struct ShiftTask {
    static constexpr const char* kName = "shift";
    uint32_t stage = 0;
    combine::Carry carry;
    Piece output;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(stage, carry, output);
    }
};

/// Joins the tallies of neighbouring pieces.
struct TallyTask {
    static constexpr const char* kName = "tally";
    std::vector<Piece> texts;
    std::vector<Piece> counts;
    uint64_t budget = 0;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(texts, counts, budget);
    }
};

struct CountTask {
    static constexpr const char* kName = "count";
    Piece input;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(input);
    }
};

/// Picks the lines of a sorted run that start at or after some offsets. The result's numbers say where they start.
struct SampleTask {
    static constexpr const char* kName = "sample";
    Piece run;
    std::vector<uint64_t> offsets;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(run, offsets);
    }
};

/// Finds where sorted splitters fall in a sorted run. The result's numbers are offsets: for `before`, then `after`.
struct CutTask {
    static constexpr const char* kName = "cut";
    uint32_t stage = 0;
    Piece run;
    std::string before;  ///< lines that go before the run's lines that tie with them
    std::string after;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(stage, run, before, after);
    }
};

/// Opens the job's output file if this rank sees the very same one.
struct ShareTask {
    static constexpr const char* kName = "share";
    FileName file;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(file);
    }
};

struct WriteTask {
    static constexpr const char* kName = "write";
    Piece bytes;
    uint64_t offset = 0;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(bytes, offset);
    }
};

using Task = std::variant<RunTask, MergeTask, ReduceTask, ShiftTask, TallyTask, CountTask, SampleTask, CutTask,
                          ShareTask, WriteTask>;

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

/// A file that a command read on a rank whose files may not be rank 0's.
struct Stamp {
    std::string path;
    uint64_t digest = 0;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(path, digest);
    }
};

inline constexpr const char* kOutsideDomain = "printed something outside its combiner's domain";

enum class Verdict : uint8_t {
    Done,
    Refused,  ///< a guard fired
    Killed,   ///< a command died of a signal, which may not happen again
    Unfit,    ///< this rank can't run the command
    Failed,   ///< the rank itself is in trouble
    Cancelled,
};

struct Result {
    Verdict verdict = Verdict::Done;
    std::string why;
    uint32_t stage = 0;  ///< that `why` is about

    Piece output;
    std::vector<StageRun> runs;
    uint64_t lines = 0;       ///< of the last stage's input, or of what was counted
    uint64_t text_bytes = 0;  ///< of a tally: where its counts start. 0: the output is no tally
    bool whole_lines = true;
    bool shares = false;     ///< the rank can write to the output file
    std::string first_line;  ///< of an output that is stitched
    std::string last_line;   ///< the same; of one that is shifted, the last that isn't empty
    std::vector<uint64_t> numbers;
    std::vector<Stamp> stamps;

    int32_t rank = 0;
    uint32_t slot = 0;
    double started = 0;  ///< seconds since the ranks met
    double seconds = 0;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(verdict, why, stage, output, runs, lines, text_bytes, whole_lines, shares, first_line, last_line,
                numbers, stamps, rank, slot, started, seconds);
    }
};

}  // namespace kq::exec
