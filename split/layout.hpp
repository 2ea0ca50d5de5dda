#pragma once

#include <string_view>
#include <vector>

#include "split/records.hpp"

namespace kq::split {

/// What the first lines of an input suggest about its records. These are proposals, made from the bytes alone: no
/// format is known by name. They hold only punctuation of the input, so they may be cached.
struct Layout {
    /// The likeliest first. One of them is any line.
    std::vector<Records> rules;
    /// Not 0: the first lines begin with this byte, and hardly any others do.
    char header_mark = 0;
    /// Not 0: most lines have equally many fields, parted by this.
    char separator = 0;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(rules, header_mark, separator);
    }
};

/// `lines` starts where the input does.
Layout guess_layout(std::string_view lines);

/// The rule for records of several lines that the first line suggests, or else any line.
Records guess_records(std::string_view lines);

/// The Layout's `header_mark` alone.
char guess_header_mark(std::string_view lines);

/// Whether a line that starts with this byte may be marked by it.
bool is_mark(char byte);

}  // namespace kq::split
