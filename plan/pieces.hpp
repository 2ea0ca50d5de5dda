#pragma once

#include <vector>

#include "plan/stage.hpp"

/// How large the pieces of a segment are.
namespace kq::plan {

/// Pieces start at `first` bytes and double with each round of the slots, up to `full`.
struct PieceSizes {
    uint64_t first = 0;
    uint64_t full = 0;
    uint64_t least = 1;  ///< if the input turns out to be smaller than planned, pieces shrink, but not below this
    uint64_t most = 0;   ///< while much is left, pieces may be this large, which saves starts and costs no balance

    /// The size of the piece at `index`. `left`: the bytes that are known to be still uncut.
    uint64_t of(uint64_t index, size_t slots, uint64_t left = 0) const;
};

struct SegmentCost {
    double seconds_per_byte = 1e-9;  ///< moving the bytes
    double start_seconds = 0;
    double audit_seconds = 0;  ///< of each seam
    double growth = 1;         ///< the largest that a piece gets on its way through the segment
};

SegmentCost cost_of(const std::vector<Stage>& stages, const Segment& segment);

double memory_per_slot(const Options& options);

/// The size at which a piece pays for the audit of its seam. In a short job, a long tail would cost more than audits.
double audited_size(const SegmentCost& cost, double bytes, const Options& options);

/// `bytes` is the size of the segment's input, or 0 if that isn't known. `reader_may_leave`: the job's output is a
/// pipe, so work that is done ahead of its reader may be wasted.
PieceSizes piece_sizes(const std::vector<Stage>& stages, const Segment& segment, uint64_t bytes, bool reader_may_leave,
                       const Options& options);

/// Smaller sizes for an input that has ended with `left` bytes uncut, if the `count` pieces so far leave slots idle.
PieceSizes shrunk_to_fill(PieceSizes sizes, uint64_t count, uint64_t left, const Options& options);

/// How many bytes to gather before the piece at `index` is cut from `held`. Bytes that another rank has made are
/// worth a task of their own sooner, if `stays_home`, since joining them to others would move them.
uint64_t bytes_to_gather(const PieceSizes& sizes, uint64_t index, uint64_t held, bool stays_home,
                         const Options& options);

/// The bytes on either side of a seam that its audit runs, given the size of the piece before it.
uint64_t audit_window(const std::vector<Stage>& stages, const Segment& segment, uint64_t piece_bytes);

}  // namespace kq::plan
