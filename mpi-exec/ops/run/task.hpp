#pragma once

#include <optional>
#include <string>
#include <vector>

#include "mpi-exec/cluster/slot.hpp"
#include "os/digest.hpp"

namespace kq::exec {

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
    struct Result {
        Piece bytes;
        std::vector<StageRun> runs;
        uint64_t input_lines = 0;  ///< of the last stage, if its combiner needs them
        std::string first_line;    ///< of an output that is stitched
        std::string last_line;     ///< the same; of one that is shifted, the last that isn't empty

        template <class Archive>
        void serialize(Archive& archive) {
            archive(bytes, runs, input_lines, first_line, last_line);
        }
    };

    uint32_t first = 0;
    uint32_t end = 0;
    Piece input;
    std::optional<std::string> context;  ///< the lines that the first stage is primed with, if it is
    bool even_if_empty = false;
    bool again = false;  ///< its input has been through these stages, or been counted for them
    Overlap overlap;

    Result perform(Slot& slot) const;
    /// The same, but returns the output instead of handing it in.
    LocalBytes run_stages(Slot& slot, Result& result) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(first, end, input, context, even_if_empty, again, overlap);
    }
};

}  // namespace kq::exec
