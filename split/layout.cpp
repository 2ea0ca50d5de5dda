#include "split/layout.hpp"

#include <algorithm>
#include <map>
#include <optional>

namespace kq::split {
namespace {

using LineViews = std::vector<std::string_view>;

constexpr size_t kLongestPeriod = 8;
constexpr size_t kMostMarks = 3;
constexpr size_t kLongestCloser = 5;
constexpr size_t kFewestRecords = 4;
constexpr uint32_t kMostFields = 12;
constexpr size_t kMostKeys = 3;

bool begins_every(const LineViews& lines, size_t first, size_t period) {
    for (size_t i = first; i < lines.size(); i += period) {
        if (lines[i][0] != lines[first][0]) return false;
    }
    return true;
}

Records marked_records(const LineViews& lines) {
    if (lines.size() < 2 || !is_mark(lines[0][0])) return {};
    const auto marked = static_cast<size_t>(std::ranges::count(lines, lines[0][0], [](auto line) { return line[0]; }));
    if (marked < 2 || marked == lines.size() || lines[1][0] == lines[0][0]) return {};
    std::string marks(1, lines[0][0]);
    // Where records have one length, a second mark tells their first line from another that begins alike.
    for (size_t period = 2; period <= kLongestPeriod && period * 2 <= lines.size(); ++period) {
        if (!begins_every(lines, 0, period)) continue;
        for (size_t i = 1; i < std::min(period, kMostMarks); ++i) {
            marks += is_mark(lines[i][0]) && begins_every(lines, i, period) ? lines[i][0] : Records::kAnyByte;
        }
        break;
    }
    return {Records::Start::Marked, marks.substr(0, marks.find_last_not_of(Records::kAnyByte) + 1)};
}

/// The commonest line that is blank or a little punctuation, as ends a paragraph or a database entry.
std::optional<Records> closed_records(const LineViews& lines) {
    std::map<std::string_view, size_t> counts;
    for (std::string_view line : lines) {
        if (line.ends_with('\n')) line.remove_suffix(1);
        if (line == "\r" || (line.size() <= kLongestCloser && std::ranges::all_of(line, is_mark))) ++counts[line];
    }
    const auto best = std::ranges::max_element(counts, {}, [](const auto& entry) { return entry.second; });
    if (best == counts.end() || best->second < kFewestRecords) return std::nullopt;
    return Records{Records::Start::AfterLine, std::string(best->first)};
}

char separator_of(const LineViews& lines) {
    for (const char separator : std::string_view("\t,;|: ")) {
        std::map<ptrdiff_t, size_t> lines_with;
        for (const std::string_view line : lines) ++lines_with[std::ranges::count(line, separator)];
        const auto most = std::ranges::max_element(lines_with, {}, [](const auto& entry) { return entry.second; });
        if (most != lines_with.end() && most->first > 0 && most->second * 3 >= lines.size() * 2) return separator;
    }
    return 0;
}

/// The fields that stay the same over runs of lines, those with the longest runs first; and else the first field.
std::vector<Records> keyed_records(const LineViews& lines, char separator) {
    std::multimap<size_t, uint32_t> by_changes;
    for (uint32_t field = 1; field <= kMostFields; ++field) {
        size_t changes = 0;
        for (size_t i = 1; i < lines.size(); ++i) {
            changes += field_of(lines[i - 1], separator, field) != field_of(lines[i], separator, field) ? 1 : 0;
        }
        if (changes >= kFewestRecords && (field == 1 || changes * 3 < lines.size() * 2))
            by_changes.emplace(changes, field);
    }
    std::vector<Records> rules;
    for (const auto& [changes, field] : by_changes) {
        if (rules.size() < kMostKeys) rules.push_back({Records::Start::NewKey, "", separator, field});
    }
    return rules;
}

}  // namespace

bool is_mark(char byte) {
    const bool is_alphanumeric = (byte >= '0' && byte <= '9') || ((byte | ' ') >= 'a' && (byte | ' ') <= 'z');
    return byte > ' ' && byte < 0x7f && !is_alphanumeric;
}

Records guess_records(std::string_view lines) {
    return lines.empty() || !is_mark(lines[0]) ? Records{} : marked_records(lines_of(lines));
}

char guess_header_mark(std::string_view text) {
    if (text.empty() || !is_mark(text[0])) return 0;
    const LineViews lines = lines_of(text);
    const auto is_header = [&](std::string_view line) { return line[0] == text[0]; };
    const auto body = std::ranges::find_if_not(lines, is_header);
    const bool is_apart = body != lines.end() && std::count_if(body, lines.end(), is_header) * 50 <= lines.end() - body;
    return is_apart ? text[0] : '\0';
}

Layout guess_layout(std::string_view text) {
    LineViews lines = lines_of(text);
    Layout layout;
    const Records marked = marked_records(lines);
    if (!marked.is_any_line()) return {{marked, {}}};
    layout.header_mark = guess_header_mark(text);
    lines = lines_of(text.substr(end_of_marked_lines(text_in(text), layout.header_mark)));
    layout.rules.emplace_back();
    layout.separator = separator_of(lines);
    if (const auto closed = closed_records(lines)) layout.rules.push_back(*closed);
    for (Records& rule : keyed_records(lines, layout.separator != 0 ? layout.separator : '\t'))
        layout.rules.push_back(std::move(rule));
    return layout;
}

}  // namespace kq::split
