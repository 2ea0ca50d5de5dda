#include "reading/shape.hpp"

#include "reading/text.hpp"

namespace kq::reading {

bool stands_apart(std::string_view shape, size_t at) {
    const auto joins = [](char c) { return c == any_value || is_digit(c); };
    const bool joins_before = at > 0 && (joins(shape[at - 1]) || shape[at - 1] == '.');
    return !joins_before && (at + 1 == shape.size() || !joins(shape[at + 1]));
}

bool is_numbered_line(std::string_view shape) {
    return shape.starts_with(any_value) && stands_apart(shape, 0) && shape.find('\n') == shape.size() - 1;
}

}  // namespace kq::reading
