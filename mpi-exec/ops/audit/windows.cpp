#include "mpi-exec/ops/audit/windows.hpp"

#include <algorithm>

#include "split/lines.hpp"

namespace kq::exec {
namespace {

constexpr uint64_t kLongestRecord = 256 << 10;  // of a longer one, a window holds a part

}  // namespace

AuditWindows::AuditWindows(Job& job, const plan::Segment& segment)
    : job_(job), segment_(segment), law_(job.law(segment.first)), context_(law_.priming.head_lines, 0, law_.records) {}

AuditTask AuditWindows::task(const Piece& before, const Piece& behind, uint32_t end) const {
    const uint64_t size = plan::audit_window(job_.plan().stages, segment_, before.size());
    const split::Text left = job_.fetcher().text_of(before);
    const uint64_t head_end = split::Context(context_).pass(left);
    const uint64_t near = std::max(head_end, start_of_last_records(left, size));
    const uint64_t far_end = near == head_end ? near : std::min(near, end_of_records(left, head_end + size / 2).end);
    const Reach right = end_of_records(job_.fetcher().text_of(behind), size);
    AuditTask task{segment_.first, end, Piece::of(context_.head())};
    task.head.append(before.slice(0, head_end));
    task.far = before.slice(head_end, far_end - head_end);
    task.near = before.slice(near, left.size - near);
    task.right = behind.slice(0, right.end);
    task.right_is_whole = right.is_whole;
    return task;
}

uint64_t AuditWindows::seam_behind(const Piece& piece, uint64_t size) const {
    const split::Text text = job_.fetcher().text_of(piece);
    return whole_periods(text, split::record_start_in(text, law_.records, size, text.size));
}

uint64_t AuditWindows::whole_periods(const split::Text& text, uint64_t end) const {
    if (law_.record_lines == 1) return end;
    const uint64_t lines = split::count_newlines(text.read(0, end));
    return split::after_lines(text, end, (law_.record_lines - lines % law_.record_lines) % law_.record_lines);
}

AuditWindows::Reach AuditWindows::end_of_records(const split::Text& text, uint64_t size) const {
    const uint64_t line = split::line_start_from(text, std::clamp<uint64_t>(size, 1, text.size));
    const uint64_t limit = std::min(text.size, line + kLongestRecord);
    const uint64_t end = split::record_start_in(text, law_.records, line, limit);
    return end == limit && limit < text.size ? Reach{line, false} : Reach{whole_periods(text, end)};
}

uint64_t AuditWindows::start_of_last_records(const split::Text& text, uint64_t size) const {
    const uint64_t line = split::after_newline_before(text, text.size - std::min(size, text.size), 1);
    if (law_.record_lines > 1) {
        const uint64_t lines = split::count_newlines(text.read(line, text.size - line));
        return split::start_of_last_lines(text, (lines / law_.record_lines + 1) * law_.record_lines);
    }
    const uint64_t limit = line - std::min(line, kLongestRecord);
    const uint64_t start = split::last_record_start_in(text, law_.records, limit, line);
    return start == limit && limit > 0 ? line : start;
}

}  // namespace kq::exec
