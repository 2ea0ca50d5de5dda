#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "combine/law.hpp"
#include "combine/stream.hpp"
#include "mpi-exec/span.hpp"
#include "os/command.hpp"
#include "os/digest.hpp"

/// What rank 0 asks a slot to do, and what it gets back. Tasks have no effects, except Write, so any can be repeated.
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

struct StageSpec {
    os::Command filter;
    combine::Law law;
    bool copies = false;
    double growth = 1;
    bool stops_early = false;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(filter, law, copies, growth, stops_early);
    }
};

/// Enough of some bytes to know them again.
struct Fingerprint {
    uint64_t size = 0;
    std::string digest;

    static Fingerprint of(std::string_view bytes) { return {bytes.size(), os::digest(bytes)}; }

    template <class Archive>
    void serialize(Archive& archive) {
        archive(size, digest);
    }
};

/// What the audits of its two seams expect of a piece. Each list has an entry for some of its first stages.
struct Overlap {
    Piece next;                           ///< the start of the next piece, which the stages run on into
    std::vector<Fingerprint> endings;     ///< what each prints for that, and what is then dropped
    std::vector<Fingerprint> beginnings;  ///< what each one's output starts with

    template <class Archive>
    void serialize(Archive& archive) {
        archive(next, endings, beginnings);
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
    Overlap overlap;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(first, end, input, context, primed, even_if_empty, again, tally, overlap);
    }
};

/// Checks the laws of stages [first, end) on a window across a seam, which lies between `near` and `right`.
struct AuditTask {
    static constexpr const char* kName = "audit";
    uint32_t first = 0;
    uint32_t end = 0;
    Piece head;  ///< of the stream, if the first stage is primed with one
    Piece far;   ///< from well before the seam
    Piece near;
    Piece right;
    bool right_is_whole = true;  ///< it ends where a record does

    template <class Archive>
    void serialize(Archive& archive) {
        archive(first, end, head, far, near, right, right_is_whole);
    }
};

/// Makes a copy of a side file that the other ranks of this node can open. The result's output is that copy.
struct KeepTask {
    static constexpr const char* kName = "keep";
    SideFile file;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(file);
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
    uint32_t file_system = 0;  ///< its type, as rank 0 sees it

    template <class Archive>
    void serialize(Archive& archive) {
        archive(file, file_system);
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
                          ShareTask, WriteTask, AuditTask, KeepTask>;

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

enum class Verdict : uint8_t {
    Done,
    Refused,  ///< a guard fired
    Killed,   ///< a command died of a signal, which may not happen again
    Unfit,    ///< this rank can't run the command
    Failed,   ///< the rank itself is in trouble
    Cancelled,
    Starved,  ///< its command was stopped, since the job was about to reach its memory limit
};

struct Result {
    Verdict verdict = Verdict::Done;
    Reason why;
    uint32_t stage = 0;  ///< that `why` is about
    std::string error;   ///< of a rank that has failed

    Piece output;
    std::vector<StageRun> runs;
    uint64_t lines = 0;       ///< of the last stage's input, or of what was counted
    uint64_t text_bytes = 0;  ///< of a tally: where its counts start. 0: the output is no tally
    bool whole_lines = true;
    bool shares = false;     ///< the rank can write to the output file
    std::string first_line;  ///< of an output that is stitched
    std::string last_line;   ///< the same; of one that is shifted, the last that isn't empty
    std::vector<uint64_t> numbers;
    bool seam_holds = false;  ///< of an audit; if not, `why` and `stage` say what went wrong
    /// Of an audit: what each of its first stages printed for `right`, and the first half of that.
    std::vector<Fingerprint> endings;
    std::vector<Fingerprint> beginnings;
    std::vector<Stamp> stamps;

    int32_t rank = 0;
    uint32_t slot = 0;
    double started = 0;  ///< seconds since the ranks met
    double seconds = 0;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(verdict, why, stage, error, output, runs, lines, text_bytes, whole_lines, shares, first_line, last_line,
                numbers, seam_holds, endings, beginnings, stamps, rank, slot, started, seconds);
    }
};

}  // namespace kq::exec
