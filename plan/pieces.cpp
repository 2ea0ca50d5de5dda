// A piece should be long against the start of its commands and the audit of its seam, and short against the whole job,
// since slots idle while the last pieces finish. It must also fit in memory a few times over, with its outputs.

#include "plan/pieces.hpp"

#include <algorithm>
#include <cmath>

namespace kq::plan {
namespace {

constexpr double kKiB = 1024;
constexpr double kMiB = 1024 * kKiB;
constexpr double kSmallestPiece = 64 * kKiB;
constexpr double kPieceSeconds = 0.1;  // long against a spawn, short against the job's tail
constexpr double kFirstPieceSeconds = 0.004;
constexpr double kStartUps = 25;  // a piece should take this many times its commands' start-up
constexpr double kLeastStartUps = 4;
constexpr double kSlowStartSeconds = 0.04;
constexpr double kSortedRuns = 8;     // each costs two spawns to cut, and a larger one sorts more slowly
constexpr double kSortGrowth = 16;    // the memory that a sort takes for a byte of short lines
constexpr double kAuditStartUps = 4;  // three runs, and about one more for the work in their windows
constexpr double kAuditShare = 0.05;  // of a long job
constexpr double kTailShare = 0.1;    // of a piece's time, for which the other slots idle at the end of a job

double wanted_size(const std::vector<Stage>& stages, const Segment& segment, const SegmentCost& cost, double bytes,
                   const Options& options) {
    const double fits = memory_per_slot(options) / 12 / cost.growth;
    if (segment.method == Method::Fold) return std::min(16 * kMiB, fits);
    if (segment.method == Method::Combine && stages[segment.last].flow() == combine::Flow::Merge) {
        // Sorted runs spill anyway, and fewer of them need fewer passes. The command's own memory is the bound.
        const double largest = std::max(static_cast<double>(options.command_memory) / kSortGrowth / cost.growth, kMiB);
        return std::min(bytes == 0 ? 16 * kMiB : std::clamp(bytes / kSortedRuns, 4 * kMiB, 128 * kMiB), largest);
    }
    return std::max(std::min({kPieceSeconds / cost.seconds_per_byte, 16 * kMiB, fits}),
                    std::min(kStartUps * cost.start_seconds / cost.seconds_per_byte, std::max(fits, 4 * kMiB)));
}

/// Each member starts with an empty dictionary, so small ones would compress badly.
PieceSizes member_sizes(uint64_t bytes, const Options& options) {
    constexpr uint64_t kSmallestMember = 1 << 20;
    const auto fits = static_cast<uint64_t>(std::clamp(memory_per_slot(options) / 12, kMiB, 16 * kMiB));
    const uint64_t full = bytes == 0 ? fits : std::clamp(bytes / options.slots / 4 + 1, kSmallestMember, fits);
    return {bytes == 0 ? kSmallestMember : full, full, options.splits_anything() ? 1 : kSmallestMember};
}

}  // namespace

SegmentCost cost_of(const std::vector<Stage>& stages, const Segment& segment) {
    SegmentCost cost;
    double share = 1;
    const size_t end = segment.method == Method::Fold ? segment.last : segment.last + 1;
    for (size_t i = segment.first; i < end; ++i) {
        const Stage& stage = stages[i];
        cost.seconds_per_byte += share * stage.measures.seconds_per_byte;
        cost.start_seconds += stage.measures.start_seconds;
        if (stage.law && !stage.law->program_read) cost.audit_seconds += kAuditStartUps * stage.measures.start_seconds;
        share *= stage.measures.growth;
        cost.growth = std::max(cost.growth, share);
    }
    return cost;
}

double memory_per_slot(const Options& options) {
    return static_cast<double>(options.memory) / static_cast<double>(options.slots_per_rank);
}

double audited_size(const SegmentCost& cost, double bytes, const Options& options) {
    double seconds = cost.audit_seconds / kAuditShare;
    const double job_seconds = bytes * cost.seconds_per_byte / static_cast<double>(options.slots);
    if (bytes != 0) seconds = std::min(seconds, std::sqrt(cost.audit_seconds * job_seconds / kTailShare));
    // A few such pieces at once spill, which is harmless only on a disk.
    const double fits = memory_per_slot(options) / (options.spills_to_memory ? 12 : 4) / cost.growth;
    const double sorts = static_cast<double>(options.command_memory) / kSortGrowth;
    return std::min({seconds / cost.seconds_per_byte, std::clamp(fits, 4 * kMiB, 256 * kMiB), sorts});
}

uint64_t PieceSizes::of(uint64_t index, size_t slots, uint64_t left) const {
    const uint64_t size = std::min(full, first << std::min<uint64_t>(index / slots, 16));
    return std::max(size, std::min(most, left / slots / 4));
}

PieceSizes piece_sizes(const std::vector<Stage>& stages, const Segment& segment, uint64_t bytes, bool reader_may_leave,
                       const Options& options) {
    const SegmentCost cost = cost_of(stages, segment);
    const double pays = std::max(kLeastStartUps * cost.start_seconds / cost.seconds_per_byte, kSmallestPiece);
    const auto least = options.splits_anything() ? 1 : static_cast<uint64_t>(std::min(pays, kMiB));
    if (options.piece_size != 0) return {options.piece_size, options.piece_size, least};
    if (stages[segment.last].behaviour.compresses) return member_sizes(bytes, options);
    const auto total = static_cast<double>(bytes);
    const auto slots = static_cast<double>(options.slots);
    const double audited = audited_size(cost, total, options);
    double full = std::max(wanted_size(stages, segment, cost, total, options), audited);
    // Whole rounds of the slots, so that none idles at the end.
    const double rounds = total / full / slots;
    if (bytes != 0) full = total / (std::max(full == audited ? std::round(rounds) : std::ceil(rounds), 1.0) * slots);
    full = std::ceil(std::max(full, options.splits_anything() && bytes != 0 ? 1 : kSmallestPiece));
    const bool blocks = std::ranges::any_of(stages, &Stage::blocks);
    double first = full;
    if (reader_may_leave && !blocks) first = std::max(kFirstPieceSeconds / cost.seconds_per_byte, kSmallestPiece);
    if (bytes == 0) first = std::min(first, kMiB);
    // Even the first pieces must outweigh what a slow command takes to start and to be audited.
    if (const double overhead = cost.start_seconds + cost.audit_seconds; overhead > kSlowStartSeconds) {
        first = std::max(first, 2 * overhead / cost.seconds_per_byte);
    }
    const double fits = std::min(memory_per_slot(options) / 12 / cost.growth, 16 * kMiB);
    const double most = reader_may_leave || blocks || 2 * full > fits ? 0 : std::min(8 * full, fits);
    return {static_cast<uint64_t>(std::min(first, full)), static_cast<uint64_t>(full), least,
            static_cast<uint64_t>(most)};
}

PieceSizes shrunk_to_fill(PieceSizes sizes, uint64_t count, uint64_t left, const Options& options) {
    const size_t slots = std::max<size_t>(options.slots, options.splits_anything() ? 2 : 1);
    if (count >= slots) return sizes;
    const uint64_t parts = std::clamp<uint64_t>(left / sizes.least, 1, slots - count);
    sizes.first = sizes.full = std::min(sizes.of(count, options.slots, left), left / parts + 1);
    return sizes;
}

uint64_t bytes_to_gather(const PieceSizes& sizes, uint64_t index, uint64_t held, bool stays_home,
                         const Options& options) {
    constexpr uint64_t kWorthItsOwnTask = 1 << 20;
    const uint64_t target = sizes.of(index, options.slots, held);
    // The first pieces wait for more than their size, since the input may end soon, and must then still be divided.
    const bool may_be_all = index < std::max<size_t>(options.slots, 2);
    const uint64_t wanted = may_be_all ? target + target / 2 + 1 : target - target / 4;
    return stays_home ? std::min(wanted, kWorthItsOwnTask) : wanted;
}

uint64_t audit_window(const std::vector<Stage>& stages, const Segment& segment, uint64_t piece_bytes) {
    const SegmentCost cost = cost_of(stages, segment);
    // The three runs together get through five windows.
    const double affordable = cost.start_seconds / cost.seconds_per_byte / 5;
    // The windows of a divided stage's output pass through rank 0.
    const double most = segment.first > 0 && stages[segment.first - 1].division ? 16 * kKiB : 64 * kKiB;
    return static_cast<uint64_t>(std::clamp(std::min(affordable, static_cast<double>(piece_bytes) / 8), 256.0, most));
}

}  // namespace kq::plan
