// Probes show that a law holds on a sample. Audits check it where it is used: at the seams of the real input.
//
//     ... | far ............... near | right .................... | ...
//           the piece before      seam     the piece behind
//
// A slot runs the stages on `far near right`, on `far near` and on `right`, and the law must join the last two outputs
// to the first. If it doesn't, the seam moves on by a record, and then by more. A piece runs only once both of its
// seams stand. Where outputs concatenate, it then runs on into `right`, and must print for that what `right` gave by
// itself. That costs no further start, and shows state that any line of the piece has left behind.

#include "mpi-exec/ops/audit/audit.hpp"

#include <optional>
#include <utility>

#include "mpi-exec/ops/audit/windows.hpp"
#include "plan/audits.hpp"

namespace kq::exec {
namespace {

constexpr int kMostFailures = 8;  // in a row

struct AuditedSeam {
    AuditTask task;
    AuditTask::Result result;
};

/// A piece, with the audit of the seam in front of it if that has one.
struct AuditedPiece {
    Piece piece;
    std::optional<AuditedSeam> seam;
};

Pending<AuditedSeam> start_audit(Job& job, const AuditTask& task, int home) {
    return job.submit(task, {home}).then([&job, task](AuditTask::Result result) {
        for (const StageRun& run : result.runs) {
            job.count(run.stage, [&](StageTotals& totals) {
                totals.audits += result.holds && run.input_bytes > 0 ? 1 : 0;
                totals.audit_seconds += run.cpu_seconds;
            });
        }
        return AuditedSeam{task, std::move(result)};
    });
}

/// Starts the audits side by side, on the seams as they were cut.
void start_audits(Job& job, const plan::Segment& segment, PieceQueue& pieces, Queue<AuditedPiece>& out) {
    AuditWindows windows(job, segment);
    std::optional<Piece> before;
    uint64_t seam = 0;
    while (const auto piece = pieces.next()) {
        const bool has_seam = before && piece->size() > 0;
        const uint32_t end = has_seam ? plan::audited_end(job.plan().stages, segment, seam++, before->size()) : 0;
        if (end <= segment.first) {
            out.push(AuditedPiece{*piece});
        } else {
            const auto attach = [piece = *piece](AuditedSeam audited) {
                return AuditedPiece{piece, std::move(audited)};
            };
            out.push(start_audit(job, windows.task(*before, *piece, end), piece->home).then(attach));
        }
        if (piece->size() == 0) continue;
        if (before) windows.pass(*before);
        before = piece;
    }
}

/// Takes the audits in order, moves the seams that fail, and passes on the pieces whose seams stand.
class SeamMover {
public:
    SeamMover(Job& job, const plan::Segment& segment, PieceQueue& out) : job_(job), windows_(job, segment), out_(out) {}

    void run(Queue<AuditedPiece>& audits) {
        while (auto next = audits.next()) {
            if (next->piece.pause) {
                release();
                out_.push(std::move(next->piece));
            } else if (next->seam) {
                settle(std::move(*next->seam), std::move(next->piece));
            } else if (next->piece.size() > 0) {
                advance(std::move(next->piece));
            }
        }
        release();
    }

private:
    void settle(AuditedSeam seam, Piece behind) {
        // The audit was made for the piece before as it was cut, so its window may have begun at a false seam.
        for (bool is_outdated = std::exchange(has_moved_, false); !seam.result.holds; is_outdated = false) {
            const uint32_t stage = seam.result.stage;
            // A piece that has gone out can't grow.
            if (!plan::audits_every_seam(job_.plan().stages[stage], held_.size()) || is_released_ ||
                failures_ == kMostFailures) {
                throw SerialRedo{stage, seam.result.why, true};
            }
            if (!is_outdated) {
                job_.count(stage, [](StageTotals& totals) { ++totals.moved_seams; });
                const uint64_t step = failures_ == 0 ? 1 : uint64_t{32} << (2 * failures_ - 2);
                ++failures_;
                has_moved_ = true;
                held_.append(behind.take(windows_.seam_behind(behind, step)));
                if (behind.size() == 0) return;
            }
            seam = start_audit(job_, windows_.task(held_, behind, seam.task.end), behind.home).get();
        }
        accept(seam, std::move(behind));
    }

    void accept(const AuditedSeam& seam, Piece behind) {
        failures_ = 0;
        if (!seam.result.endings.empty()) {
            overlap_.next = seam.task.right;
            overlap_.endings = seam.result.endings;
        }
        advance(std::move(behind));
        overlap_.beginnings = seam.result.beginnings;
    }

    void advance(Piece next) {
        release();
        windows_.pass(held_);
        held_ = std::move(next);
        overlap_ = {};
        is_released_ = false;
    }

    void release() {
        if (std::exchange(is_released_, true)) return;
        held_.overlap = std::make_shared<Overlap>(std::move(overlap_));
        out_.push(held_);
    }

    Job& job_;
    AuditWindows windows_;
    PieceQueue& out_;
    Piece held_;  // the piece whose end is in question
    Overlap overlap_;
    bool is_released_ = true;
    bool has_moved_ = false;  // the start of the held piece
    int failures_ = 0;
};

}  // namespace

AnyQueue& start_node(Job& job, const plan::Audit& node, const Inputs& inputs) {
    auto& audits = job.start<AuditedPiece>([&job, node, &pieces = inputs[0]->of<Piece>()](Queue<AuditedPiece>& out) {
        start_audits(job, node.segment, pieces, out);
    });
    return job.start<Piece>([&job, node, &audits](PieceQueue& out) { SeamMover(job, node.segment, out).run(audits); },
                            1);
}

}  // namespace kq::exec
