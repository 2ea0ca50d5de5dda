#include "split/records.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <deque>

namespace kq::split {
namespace {

/// Reads a text's lines one after another, a block at a time.
class LineReader {
public:
    LineReader(const Text& text, uint64_t from) : text_(text), offset_(from) {}

    uint64_t offset() const { return offset_; }

    /// With its newline. Empty at the end, and for a last line that has none, since more of it may be coming.
    std::string next() {
        constexpr uint64_t kLargestBlock = 1 << 20;
        size_t end = block_.find('\n', used_);
        while (end == std::string::npos) {
            block_.erase(0, std::exchange(used_, 0));
            const size_t searched = block_.size();
            if (offset_ + searched >= text_.size) return "";
            block_ += text_.read(offset_ + searched, std::min(look_, text_.size - offset_ - searched));
            if (block_.size() == searched) return "";
            look_ = std::min(look_ * 4, kLargestBlock);
            end = block_.find('\n', searched);
        }
        std::string line = block_.substr(used_, end + 1 - used_);
        used_ = end + 1;
        offset_ += line.size();
        return line;
    }

private:
    const Text& text_;
    uint64_t offset_;
    uint64_t look_ = 4 << 10;
    std::string block_;
    size_t used_ = 0;
};

std::string_view without_newline(std::string_view line) {
    return line.substr(0, line.size() - 1);
}

/// `lines` holds the line before, and then as many as the rule looks at.
bool starts_record(const Records& records, const std::deque<std::string>& lines) {
    if (records.header_mark != 0 && lines[1][0] == records.header_mark) return false;
    const auto key = [&](size_t i) { return field_of(without_newline(lines[i]), records.separator, records.field); };
    switch (records.start) {
        case Records::Start::AnyLine: return true;
        case Records::Start::AfterLine: return without_newline(lines[0]) == records.text && lines[1] != lines[0];
        case Records::Start::NewKey: return key(0) != key(1);
        case Records::Start::Marked: break;
    }
    for (size_t i = 0; i < records.text.size(); ++i) {
        if (records.text[i] != Records::kAnyByte && lines[i + 1][0] != records.text[i]) return false;
    }
    return true;
}

/// Calls `visit` with each record start in [from, until), for as long as it returns true.
template <class Visit>
void for_each_start(const Text& text, const Records& records, uint64_t from, uint64_t until, Visit visit) {
    uint64_t start = line_start_from(text, std::clamp<uint64_t>(from, 1, text.size));
    if (start >= until || start >= text.size) return;
    const size_t ahead = records.start == Records::Start::Marked ? std::max<size_t>(records.text.size(), 1) : 1;
    LineReader reader(text, after_newline_before(text, start - 1, 1));
    for (std::deque<std::string> lines; start < until; lines.pop_front()) {
        while (lines.size() <= ahead) {
            if (lines.emplace_back(reader.next()).empty()) return;
        }
        if (starts_record(records, lines) && !visit(start)) return;
        start += lines[1].size();
    }
}

}  // namespace

uint64_t record_start_in(const Text& text, const Records& records, uint64_t from, uint64_t until) {
    if (text.size == 0) return until;
    if (records.is_any_line()) return std::min(line_start_from(text, std::clamp<uint64_t>(from, 1, text.size)), until);
    uint64_t found = until;
    for_each_start(text, records, from, until, [&](uint64_t start) {
        found = start;
        return false;
    });
    return found;
}

uint64_t last_record_start_in(const Text& text, const Records& records, uint64_t from, uint64_t until) {
    if (records.is_any_line()) return std::max(after_newline_before(text, until, 1), from);
    uint64_t found = from;
    for (uint64_t look = 4 << 10; found == from && until > from; look *= 4) {
        const uint64_t lower = until - std::min(look, until - from);
        for_each_start(text, records, lower + 1, until + 1, [&](uint64_t start) {
            found = start;
            return true;
        });
        until = lower;
    }
    return found;
}

uint64_t end_of_marked_lines(const Text& text, char mark) {
    LineReader reader(text, 0);
    for (uint64_t end = 0;; end = reader.offset()) {
        if (mark == 0 || !reader.next().starts_with(mark)) return end;
    }
}

std::string_view field_of(std::string_view line, char separator, uint32_t index) {
    const std::string_view separators = separator == ' ' ? " \t" : std::string_view(&separator, 1);
    for (;; --index) {
        if (separator == ' ') line.remove_prefix(std::min(line.find_first_not_of(separators), line.size()));
        const size_t end = line.find_first_of(separators);
        if (index <= 1) return line.substr(0, end);
        if (end == std::string_view::npos) return {};
        line.remove_prefix(end + 1);
    }
}

std::string print(const Records& records) {
    std::string marks = records.text;
    std::ranges::replace(marks, Records::kAnyByte, '?');
    switch (records.start) {
        case Records::Start::AnyLine: return "";
        case Records::Start::Marked: return fmt::format("at '{}'", marks);
        case Records::Start::AfterLine: return fmt::format("after '{}'", records.text == "\r" ? "\\r" : records.text);
        case Records::Start::NewKey: return fmt::format("by field {}", records.field);
    }
    return "";
}

}  // namespace kq::split
