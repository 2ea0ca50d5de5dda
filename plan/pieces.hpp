#pragma once

#include <cstdint>

#include "plan/plan.hpp"

namespace kq::plan {

/// Pieces start at `first` bytes and double with each round of the slots, up to `full`.
struct PieceSizes {
    uint64_t first = 0;
    uint64_t full = 0;
    uint64_t least = 1;  ///< if the input turns out to be smaller than planned, pieces shrink, but not below this
    uint64_t most = 0;   ///< while much is left, pieces may be this large, which saves starts and costs no balance

    /// `left`: the bytes that are known to be still uncut.
    uint64_t of(uint64_t index, size_t slots, uint64_t left = 0) const;
};

/// `bytes` is the size of the segment's input, or 0 if that isn't known. `reader_may_leave`: the job's output is a
/// pipe, so work that is done ahead of its reader may be wasted.
PieceSizes piece_sizes(const Plan& plan, const Segment& segment, uint64_t bytes, bool reader_may_leave,
                       const Options& options);

/// The bytes on either side of a seam that its audit runs, given the size of the piece before it.
uint64_t audit_window(const Plan& plan, const Segment& segment, uint64_t piece_bytes);

/// How many ranges of keys a sample sort of `bytes` merges side by side.
size_t bucket_count(uint64_t bytes, const Options& options);

/// Whether it pays to move a sort's data twice, so that rank 0 handles fewer slices.
bool sorts_in_two_rounds(size_t runs, size_t buckets, uint64_t bytes, const Options& options);

/// The most memory that one table of distinct lines may take.
uint64_t tally_budget(const Options& options);

}  // namespace kq::plan
