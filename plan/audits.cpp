#include "plan/audits.hpp"

namespace kq::plan {
namespace {

constexpr uint64_t kSampledSeams = 8;  // where a sample will do, one seam in this many is audited

/// Whether a run on such a piece is nearly all start-up, spent on loading side files, so that each audit would cost
/// three pieces. Seams that only a rule for records proposes are audited all the same.
bool is_dear_to_audit(const Stage& stage, uint64_t piece_bytes) {
    constexpr uint64_t kMostlyLoading = 16;
    return stage.measures.side_bytes > kMostlyLoading * piece_bytes && !(stage.law && stage.law->needs_neighbours());
}

bool is_read(const Stage& stage) {
    return stage.law && stage.law->program_read;
}

}  // namespace

uint32_t audited_end(const std::vector<Stage>& stages, const Segment& segment, uint64_t seam, uint64_t piece_bytes) {
    const bool is_sampled = seam % kSampledSeams == 0;
    const uint32_t most = segment.method == Method::Combine ? segment.last + 1 : segment.last;
    uint32_t end = segment.first;
    for (uint32_t i = segment.first; i < most && (is_sampled || !is_dear_to_audit(stages[i], piece_bytes)); ++i) {
        const bool has_seams = !stages[i].copies() && !stages[i].behaviour.compresses;
        if (has_seams && (is_sampled || !is_read(stages[i]))) end = i + 1;
    }
    return end;
}

bool audits_every_seam(const Stage& stage, uint64_t piece_bytes) {
    return !is_read(stage) && !is_dear_to_audit(stage, piece_bytes);
}

}  // namespace kq::plan
