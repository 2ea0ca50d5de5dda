#include "plan/combining.hpp"

#include <algorithm>
#include <cmath>

namespace kq::plan {
namespace {

size_t partition_count(uint64_t bytes, const Options& options) {
    const auto total = static_cast<double>(bytes);
    const auto slots = static_cast<double>(options.slots);
    const double smallest = options.piece_size != 0 ? static_cast<double>(options.piece_size) : 256 << 10;
    const double largest = std::clamp<double>(total / slots / 16, 8 << 20, 256 << 20);
    return static_cast<size_t>(
        std::clamp(total / smallest, 1.0, std::max(std::ceil(total / largest / slots), 1.0) * slots));
}

}  // namespace

size_t most_waiting_runs(const Options& options) {
    return std::max<size_t>(256, kFanIn * options.slots);
}

Partitioning partitioning_for(const combine::Law& law, uint64_t bytes, const Options& options) {
    const size_t count = options.optimize >= 2 && law.merging.can_rank ? partition_count(bytes, options) : 1;
    return {count, count == 1 ? kFanIn : std::max(kFanIn, 4 * options.slots)};
}

bool sorts_in_two_rounds(size_t runs, size_t partitions, uint64_t bytes, const Options& options) {
    constexpr uint64_t kFewSlices = 8192;
    constexpr uint64_t kBytesPerSlice = 500;  // a slot merges about this much while rank 0 handles one slice
    return runs * partitions > std::max(kFewSlices, bytes / options.slots / kBytesPerSlice);
}

uint64_t most_distinct_bytes(uint64_t piece_bytes) {
    constexpr double kMostDistinct = 0.7;
    constexpr uint64_t kSmallTally = 4 << 10;  // a short last piece says nothing about the rest
    return static_cast<uint64_t>(static_cast<double>(piece_bytes) * kMostDistinct) + kSmallTally;
}

bool repeats_enough(uint64_t lines, uint64_t distinct_lines) {
    return lines < 50 || (lines - distinct_lines) * 200 >= lines;
}

}  // namespace kq::plan
