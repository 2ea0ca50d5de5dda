#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

/// The paper's helper functions on strings. A line is given without its newline.
namespace kq::combine {

/// Removes the first line from `text`.
inline std::string_view take_line(std::string_view& text) {
    const size_t end = text.find('\n');
    const std::string_view line = text.substr(0, end);
    text.remove_prefix(end == std::string_view::npos ? text.size() : end + 1);
    return line;
}

inline std::string_view first_line(std::string_view text) {
    return take_line(text);
}

std::string_view last_line(std::string_view text);
std::string_view last_nonempty_line(std::string_view text);

std::vector<std::string_view> split(std::string_view text, char delimiter);

/// Whether two texts hold the same lines, in any order.
bool same_lines(std::string_view one, std::string_view other);

/// A line of a table: pad ++ head ++ delimiter ++ tail.
struct Row {
    std::string_view pad;  ///< spaces, or one tab; empty once a number has outgrown it
    std::string_view head;
    std::string_view tail;
};

std::optional<Row> split_row(std::string_view line, char delimiter);

/// Appends `head`, padded to end in the column where the row's own head ends.
void append_padded(std::string& out, const Row& row, std::string_view head);

/// The end of the run of ASCII that starts at `at`.
size_t skip_ascii(std::string_view text, size_t at);

}  // namespace kq::combine
