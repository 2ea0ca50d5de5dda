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

struct Cost {
    double seconds_per_byte = 1e-9;  // moving the bytes
    double start_seconds = 0;
    double audit_seconds = 0;  // of each seam
    double growth = 1;         // the largest that a piece gets on its way through the segment
};

Cost cost_of(const Plan& plan, const Segment& segment) {
    Cost cost;
    double share = 1;
    const size_t end = segment.method == Method::Fold ? segment.last : segment.last + 1;
    for (size_t i = segment.first; i < end; ++i) {
        const Stage& stage = plan.stages[i];
        cost.seconds_per_byte += share * stage.seconds_per_byte;
        cost.start_seconds += stage.start_seconds;
        if (stage.law && !stage.law->program_read) cost.audit_seconds += kAuditStartUps * stage.start_seconds;
        share *= stage.growth;
        cost.growth = std::max(cost.growth, share);
    }
    return cost;
}

double memory_per_slot(const Options& options) {
    return static_cast<double>(options.memory) / static_cast<double>(options.slots_per_rank);
}

/// The size at which a piece pays for the audit of its seam. In a short job, a long tail would cost more than audits.
double audited_size(const Cost& cost, double bytes, const Options& options) {
    double seconds = cost.audit_seconds / kAuditShare;
    const double job_seconds = bytes * cost.seconds_per_byte / static_cast<double>(options.slots);
    if (bytes != 0) seconds = std::min(seconds, std::sqrt(cost.audit_seconds * job_seconds / kTailShare));
    // A few such pieces at once spill, which is harmless only on a disk.
    const double fits = memory_per_slot(options) / (options.spills_to_memory ? 12 : 4) / cost.growth;
    const double sorts = static_cast<double>(options.command_memory) / kSortGrowth;
    return std::min({seconds / cost.seconds_per_byte, std::clamp(fits, 4 * kMiB, 256 * kMiB), sorts});
}

double wanted_size(const Plan& plan, const Segment& segment, const Cost& cost, double bytes, const Options& options) {
    const double fits = memory_per_slot(options) / 12 / cost.growth;
    if (segment.method == Method::Fold) return std::min(16 * kMiB, fits);
    if (segment.method == Method::Combine && plan.stages[segment.last].flow() == combine::Flow::Merge) {
        // Sorted runs spill anyway, and fewer of them need fewer passes. The command's own memory is the bound.
        const double largest = std::max(static_cast<double>(options.command_memory) / kSortGrowth / cost.growth, kMiB);
        return std::min(bytes == 0 ? 16 * kMiB : std::clamp(bytes / kSortedRuns, 4 * kMiB, 128 * kMiB), largest);
    }
    return std::max(std::min({kPieceSeconds / cost.seconds_per_byte, 16 * kMiB, fits}),
                    std::min(kStartUps * cost.start_seconds / cost.seconds_per_byte, std::max(fits, 4 * kMiB)));
}

}  // namespace

uint64_t PieceSizes::of(uint64_t index, size_t slots, uint64_t left) const {
    const uint64_t size = std::min(full, first << std::min<uint64_t>(index / slots, 16));
    return std::max(size, std::min(most, left / slots / 4));
}

PieceSizes piece_sizes(const Plan& plan, const Segment& segment, uint64_t bytes, bool reader_may_leave,
                       const Options& options) {
    const Cost cost = cost_of(plan, segment);
    const double pays = std::max(kLeastStartUps * cost.start_seconds / cost.seconds_per_byte, kSmallestPiece);
    const auto least = options.min_input == 0 ? 1 : static_cast<uint64_t>(std::min(pays, kMiB));
    if (options.piece_size != 0) return {options.piece_size, options.piece_size, least};
    const auto total = static_cast<double>(bytes);
    const auto slots = static_cast<double>(options.slots);
    const double audited = audited_size(cost, total, options);
    double full = std::max(wanted_size(plan, segment, cost, total, options), audited);
    // Whole rounds of the slots, so that none idles at the end.
    const double rounds = total / full / slots;
    if (bytes != 0) full = total / (std::max(full == audited ? std::round(rounds) : std::ceil(rounds), 1.0) * slots);
    full = std::ceil(std::max(full, options.min_input == 0 && bytes != 0 ? 1 : kSmallestPiece));
    double first = full;
    if (reader_may_leave && !plan.blocks())
        first = std::max(kFirstPieceSeconds / cost.seconds_per_byte, kSmallestPiece);
    if (bytes == 0) first = std::min(first, kMiB);
    // Even the first pieces must outweigh what a slow command takes to start and to be audited.
    if (const double overhead = cost.start_seconds + cost.audit_seconds; overhead > kSlowStartSeconds) {
        first = std::max(first, 2 * overhead / cost.seconds_per_byte);
    }
    const double fits = std::min(memory_per_slot(options) / 12 / cost.growth, 16 * kMiB);
    const double most = reader_may_leave || plan.blocks() || 2 * full > fits ? 0 : std::min(8 * full, fits);
    return {static_cast<uint64_t>(std::min(first, full)), static_cast<uint64_t>(full), least,
            static_cast<uint64_t>(most)};
}

uint64_t audit_window(const Plan& plan, const Segment& segment, uint64_t piece_bytes) {
    const Cost cost = cost_of(plan, segment);
    // The three runs together get through five windows.
    const double affordable = cost.start_seconds / cost.seconds_per_byte / 5;
    return static_cast<uint64_t>(
        std::clamp(std::min(affordable, static_cast<double>(piece_bytes) / 8), 256.0, 64 * kKiB));
}

size_t bucket_count(uint64_t bytes, const Options& options) {
    const auto total = static_cast<double>(bytes);
    const auto slots = static_cast<double>(options.slots);
    const double smallest = options.piece_size != 0 ? static_cast<double>(options.piece_size) : 256 * kKiB;
    const double largest = std::max(8 * kMiB, std::min(total / slots / 16, 256 * kMiB));
    return static_cast<size_t>(
        std::clamp(total / smallest, 1.0, std::max(std::ceil(total / largest / slots), 1.0) * slots));
}

bool sorts_in_two_rounds(size_t runs, size_t buckets, uint64_t bytes, const Options& options) {
    constexpr uint64_t kFewSlices = 8192;
    constexpr uint64_t kBytesPerSlice = 500;  // a slot merges about this much while rank 0 handles one slice
    return runs * buckets > std::max(kFewSlices, bytes / options.slots / kBytesPerSlice);
}

uint64_t tally_budget(const Options& options) {
    return static_cast<uint64_t>(std::min(memory_per_slot(options) / 2, 1024 * kMiB));
}

}  // namespace kq::plan
