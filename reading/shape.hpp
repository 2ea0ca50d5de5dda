#pragma once

#include <string_view>

/// A *shape* is what a print statement writes: its constant text, with `any_value` for each value.
///
/// A combiner finds a number by the text around it. A value that is empty on every probe may be a digit on a rare line,
/// so only constant text can be trusted there.
namespace kq::reading {

constexpr char any_value = '\0';
constexpr const char* joins_numbers = "prints a total with nothing to part it from another value";

/// Whether the value at `at` can't run together with another into one number.
bool stands_apart(std::string_view shape, size_t at);

/// Whether the shape is a single line that starts with a value that stands apart.
bool is_numbered_line(std::string_view shape);

}  // namespace kq::reading
