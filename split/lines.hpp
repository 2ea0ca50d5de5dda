#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

/// The helpers for lines that are in memory. A line ends with its newline, except that the last may lack one. A bare
/// line is given without it. For lines in a file or on another rank, see text.hpp.
namespace kq::split {

/// Removes the first line from `text`, and returns it.
inline std::string_view take_line(std::string_view& text) {
    const size_t end = text.find('\n');
    const std::string_view line = text.substr(0, end == std::string_view::npos ? end : end + 1);
    text.remove_prefix(line.size());
    return line;
}

inline std::string_view take_bare_line(std::string_view& text) {
    const size_t end = text.find('\n');
    const std::string_view line = text.substr(0, end);
    text.remove_prefix(end == std::string_view::npos ? text.size() : end + 1);
    return line;
}

/// These three give a bare line.
inline std::string_view first_line(std::string_view text) {
    return take_bare_line(text);
}
std::string_view last_line(std::string_view text);
std::string_view last_nonempty_line(std::string_view text);

std::vector<std::string_view> lines_of(std::string_view bytes);

/// Bare lines.
using Lines = std::vector<std::string>;

Lines bare_lines_of(std::string_view text);

/// Gives each line its newline.
std::string join_lines(const Lines& lines);

/// What stands between the delimiters, and before the first and behind the last. There is always one part.
std::vector<std::string_view> parts_of(std::string_view text, char delimiter);

uint64_t count_newlines(std::string_view bytes);

/// A last line without a newline counts too.
size_t count_lines(std::string_view text);

/// Whether two texts hold the same lines, in any order.
bool same_lines(std::string_view one, std::string_view other);

/// The end of the run of ASCII that starts at `at`.
size_t skip_ascii(std::string_view text, size_t at);

}  // namespace kq::split
