#pragma once

#include <cstdint>

#include "plan/stage.hpp"

/// The choices in sorting and folding that depend on sizes which only the running job can measure.
namespace kq::plan {

/// How many neighbours one task of a tree joins.
inline constexpr size_t kFanIn = 16;

/// How many sorted runs may wait before some are merged. Each holds a descriptor open, which is the only limit.
size_t most_waiting_runs(const Options& options);

struct Partitioning {
    size_t count = 1;      ///< of ranges of keys, which are merged side by side
    size_t most_runs = 0;  ///< that are divided; any more are merged first
};
/// For sorted runs of `bytes` in all.
Partitioning partitioning_for(const combine::Law& law, uint64_t bytes, const Options& options);

/// Whether it pays to move a sort's data twice, so that rank 0 handles fewer slices.
bool sorts_in_two_rounds(size_t runs, size_t partitions, uint64_t bytes, const Options& options);

/// The most text that the distinct lines of a piece may have. Past that, folding costs more than it saves.
uint64_t most_distinct_bytes(uint64_t piece_bytes);

/// Whether a sample's lines repeat enough to try folding. Even a few repeats in a small sample mean many in the whole,
/// and the job gives folding up if they don't.
bool repeats_enough(uint64_t lines, uint64_t distinct_lines);

}  // namespace kq::plan
