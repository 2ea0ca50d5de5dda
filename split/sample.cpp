#include "split/sample.hpp"

#include <algorithm>

#include "split/layout.hpp"

namespace kq::split {
namespace {

constexpr uint64_t kLongestOpening = 4 << 20;
constexpr uint64_t kFewRecords = 16;
constexpr uint64_t kRuns = 8;

std::string whole_lines(const Text& text, uint64_t size) {
    std::string bytes = text.read(0, std::min(size, text.size));
    bytes.resize(bytes.rfind('\n') + 1);
    return bytes;
}

/// How much of `lines` it takes to pass a marked header by `size`, or to hold a few marked records.
uint64_t size_past_marks(const std::string& lines, uint64_t size) {
    const uint64_t header = end_of_marked_lines(text_in(lines), lines[0]);
    if (header == lines.size()) return size;
    uint64_t end = 0;
    size_t at = header - 1;
    for (uint64_t i = 0; i < kFewRecords && (at = lines.find({'\n', lines[0]}, at)) != std::string::npos; ++i) {
        end = ++at;
    }
    return std::max(header + size, at == std::string::npos ? 0 : after_lines(text_in(lines), end, 1));
}

/// Whether more of the text could hold the end of a header, or more records of several lines.
bool may_need_more(const std::string& lines, const Text& text) {
    if (!is_mark(lines[0])) return false;
    const uint64_t header = end_of_marked_lines(text_in(lines), lines[0]);
    if (header == lines.size()) {
        // Where a line far on has the mark too, it is every line's.
        const uint64_t far = after_newline_before(text, std::min(text.size - 1, kLongestOpening), 1);
        return text.read(far, 1)[0] != lines[0];
    }
    uint64_t later = 0;
    for (size_t at = header - 1; later < kFewRecords && (at = lines.find({'\n', lines[0]}, at)) != std::string::npos;) {
        ++at;
        ++later;
    }
    return header > lines.size() / 4 || (later < kFewRecords && after_lines(text_in(lines), 0, 1) == header);
}

}  // namespace

std::string opening(const Text& text, uint64_t size) {
    std::string lines = whole_lines(text, size);
    for (uint64_t more = size * 8;
         count_newlines(lines) < kFewRecords && more / 8 < std::min(text.size, kLongestOpening); more *= 8) {
        lines = whole_lines(text, std::min(more, kLongestOpening));
    }
    if (lines.empty()) return lines;
    if (lines.size() < text.size && may_need_more(lines, text)) {
        const std::string longer = whole_lines(text, kLongestOpening);
        lines = whole_lines(text_in(longer), size_past_marks(longer, std::max<uint64_t>(size, lines.size())));
    }
    // Even where the text ends, it may be only what has come of a stream.
    if (const Records records = guess_records(lines); !records.is_any_line()) {
        const uint64_t last = last_record_start_in(text_in(lines), records, 0, lines.size());
        if (last > lines.size() / 2) lines.resize(last);
    }
    return lines;
}

std::string spread_sample(const Text& text, uint64_t size) {
    if (text.size <= size) return opening(text, size);
    const uint64_t run = size / kRuns;
    std::string lines = opening(text, run);
    const Records records = guess_records(lines);
    for (uint64_t i = 1, taken = lines.size(); i < kRuns && !lines.empty(); ++i) {
        const uint64_t offset = std::max(taken, (text.size - run) / (kRuns - 1) * i);
        const std::string bytes = text.read(offset, std::min(run, text.size - offset));
        const uint64_t start = record_start_in(text_in(bytes), records, 1, bytes.size());
        const uint64_t end = last_record_start_in(text_in(bytes), records, start, bytes.size());
        lines.append(bytes, start, end - start);
        taken = offset + bytes.size();
    }
    return lines;
}

}  // namespace kq::split
