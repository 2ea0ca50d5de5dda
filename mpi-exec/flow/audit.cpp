// Probes show that a law holds on a sample. Audits check it where it is used: at each seam of the real input.
//
//     ... | far ............... near | right .................... | ...
//           the piece before      seam     the piece behind
//
// A slot runs the stages on `far near right`, on `far near` and on `right`, and the law must join the last two outputs
// to the first. If it doesn't, the seam moves on by a record, and then by more. A piece runs only once both of its
// seams stand. Where outputs concatenate, it then runs on into `right`, and must print for that what `right` gave by
// itself. That costs no further start, and shows state that any line of the piece has left behind.

#include "mpi-exec/flow/segment.hpp"
#include "split/context.hpp"

namespace kq::exec {
namespace {

constexpr uint64_t kSampledSeams = 8;           // where a sample will do, one seam in this many is audited
constexpr int kMostFailures = 8;                // in a row
constexpr uint64_t kLongestRecord = 256 << 10;  // of a longer one, a window holds a part

/// Chooses the windows at a segment's seams.
class Windows {
public:
    Windows(Job& job, const plan::Segment& segment)
        : job_(job),
          segment_(segment),
          law_(job.law(segment.first)),
          context_(law_.priming.head_lines, 0, law_.records) {}

    /// Call it for each piece in turn, once its seams have been dealt with.
    void pass(const Piece& piece) { context_.pass(job_.courier().text_of(piece)); }

    AuditTask task(const Piece& before, const Piece& behind, size_t end) const {
        const uint64_t size = plan::audit_window(job_.plan(), segment_, before.size());
        const split::Text left = job_.courier().text_of(before);
        const uint64_t head_end = split::Context(context_).pass(left);
        const uint64_t near = std::max(head_end, start_of_last_records(left, size));
        const uint64_t far_end =
            near == head_end ? near : std::min(near, end_of_records(left, head_end + size / 2).end);
        const Reach right = end_of_records(job_.courier().text_of(behind), size);
        AuditTask task{static_cast<uint32_t>(segment_.first), static_cast<uint32_t>(end), Piece::of(context_.head())};
        task.head.append(before.slice(0, head_end));
        task.far = before.slice(head_end, far_end - head_end);
        task.near = before.slice(near, left.size - near);
        task.right = behind.slice(0, right.end);
        task.right_is_whole = right.is_whole;
        return task;
    }

    /// The end of the first records of a piece that cover `size` bytes, however long they are.
    uint64_t seam_behind(const Piece& piece, uint64_t size) const {
        const split::Text text = job_.courier().text_of(piece);
        return whole_periods(text, split::record_start_in(text, law_.records, size, text.size));
    }

private:
    struct Reach {
        uint64_t end = 0;
        bool is_whole = true;  // it ends where a record does
    };

    uint64_t whole_periods(const split::Text& text, uint64_t end) const {
        if (law_.record_lines == 1) return end;
        const uint64_t lines = split::count_newlines(text.read(0, end));
        return split::after_lines(text, end, (law_.record_lines - lines % law_.record_lines) % law_.record_lines);
    }

    Reach end_of_records(const split::Text& text, uint64_t size) const {
        const uint64_t line = split::line_start_from(text, std::clamp<uint64_t>(size, 1, text.size));
        const uint64_t limit = std::min(text.size, line + kLongestRecord);
        const uint64_t end = split::record_start_in(text, law_.records, line, limit);
        return end == limit && limit < text.size ? Reach{line, false} : Reach{whole_periods(text, end)};
    }

    uint64_t start_of_last_records(const split::Text& text, uint64_t size) const {
        const uint64_t line = split::after_newline_before(text, text.size - std::min(size, text.size), 1);
        if (law_.record_lines > 1) {
            const uint64_t lines = split::count_newlines(text.read(line, text.size - line));
            return split::start_of_last_lines(text, (lines / law_.record_lines + 1) * law_.record_lines);
        }
        const uint64_t limit = line - std::min(line, kLongestRecord);
        const uint64_t start = split::last_record_start_in(text, law_.records, limit, line);
        return start == limit && limit > 0 ? line : start;
    }

    Job& job_;
    plan::Segment segment_;
    const combine::Law& law_;
    split::Context context_;
};

/// Whether a run on this piece is nearly all start-up, spent on loading side files, so that each audit would cost
/// three pieces. Seams that only a rule for records proposes are audited all the same.
bool is_dear_to_audit(const Job& job, size_t stage, const Piece& piece) {
    constexpr uint64_t kMostlyLoading = 16;
    return job.plan().stages[stage].side_bytes > kMostlyLoading * piece.size() && !job.law(stage).needs_neighbours();
}

/// Past the last stage that the audit of the seam behind a piece runs; the segment's first stage if it runs none.
size_t audited_end(const Job& job, const plan::Segment& segment, uint64_t seam, const Piece& before) {
    const bool is_sampled = seam % kSampledSeams == 0;
    const size_t most = segment.method == plan::Method::Combine ? segment.last + 1 : segment.last;
    size_t end = segment.first;
    for (size_t stage = segment.first; stage < most && (is_sampled || !is_dear_to_audit(job, stage, before)); ++stage) {
        if (!job.plan().stages[stage].copies && (is_sampled || !job.law(stage).program_read)) end = stage + 1;
    }
    return end;
}

/// Pushes each piece as a parcel, whose task is the audit of the seam in front of it.
void start_audits(Job& job, const plan::Segment& segment, Belt& pieces, Belt& out) {
    Windows windows(job, segment);
    std::optional<Piece> before;
    uint64_t seam = 0;
    while (auto piece = pieces.next()) {
        if (piece->size() == 0) {
            out.push(std::move(*piece));
            continue;
        }
        const size_t end = before ? audited_end(job, segment, seam++, *before) : segment.first;
        out.push(end == segment.first ? Parcel(*piece)
                                      : job.submit(windows.task(*before, *piece, end), {piece->home}, *piece));
        if (before) windows.pass(*before);
        before = piece;
    }
}

/// Takes the audits in order, moves the seams that fail, and passes on the pieces whose seams stand.
class Settling {
public:
    Settling(Job& job, const plan::Segment& segment, Belt& out) : job_(job), windows_(job, segment), out_(out) {}

    void run(Belt& audits) {
        while (auto parcel = audits.pop()) {
            Piece piece = parcel->input();
            if (piece.size() == 0) {
                if (piece.pause) release();
                if (piece.pause) out_.push(std::move(piece));
            } else if (parcel->has_task()) {
                settle(std::move(*parcel), std::move(piece));
            } else {
                advance(std::move(piece));
            }
        }
        release();
    }

private:
    void settle(Parcel audit, Piece behind) {
        const uint32_t end = std::get<AuditTask>(audit.task()).end;
        // The audit was made for the piece before as it was cut, so its window may have begun at a false seam.
        for (bool is_outdated = std::exchange(has_moved_, false);; is_outdated = false) {
            Result result = audit.open();
            if (result.seam_holds) return accept(std::get<AuditTask>(audit.task()), result, std::move(behind));
            // Where only a sample is audited, other seams may be as bad. A piece that has gone out can't grow.
            if (job_.law(result.stage).program_read || is_dear_to_audit(job_, result.stage, held_) || is_released_ ||
                failures_ == kMostFailures) {
                throw Refusal{result.stage, result.why, true};
            }
            if (!is_outdated) {
                job_.count_moved_seam(result.stage);
                const uint64_t step = failures_ == 0 ? 1 : uint64_t{32} << (2 * failures_ - 2);
                ++failures_;
                has_moved_ = true;
                held_.append(behind.take(windows_.seam_behind(behind, step)));
                if (behind.size() == 0) return;
            }
            audit = job_.submit(windows_.task(held_, behind, end), {behind.home});
        }
    }

    void accept(const AuditTask& task, const Result& result, Piece behind) {
        failures_ = 0;
        if (!result.endings.empty()) {
            overlap_.next = task.right;
            overlap_.endings = result.endings;
        }
        advance(std::move(behind));
        overlap_.beginnings = result.beginnings;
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
    Windows windows_;
    Belt& out_;
    Piece held_;  // the piece whose end is in question
    Overlap overlap_;
    bool is_released_ = true;
    bool has_moved_ = false;  // the start of the held piece
    int failures_ = 0;
};

}  // namespace

Belt& audit(Job& job, const plan::Segment& segment, Belt& pieces) {
    if (audited_end(job, segment, 0, {}) == segment.first) return pieces;
    Belt& audits = job.start([&job, &pieces, segment](Belt& out) { start_audits(job, segment, pieces, out); });
    return job.start([&job, &audits, segment](Belt& out) { Settling(job, segment, out).run(audits); }, 1);
}

}  // namespace kq::exec
