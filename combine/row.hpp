#pragma once

#include <optional>
#include <string>
#include <string_view>

/// The paper's helper functions on the lines of a table.
namespace kq::combine {

/// A line of a table: pad ++ head ++ delimiter ++ tail.
struct Row {
    std::string_view pad;  ///< spaces, or one tab; empty once a number has outgrown it
    std::string_view head;
    std::string_view tail;
};

std::optional<Row> split_row(std::string_view line, char delimiter);

/// Appends `head`, padded to end in the column where the row's own head ends.
void append_padded(std::string& out, const Row& row, std::string_view head);

}  // namespace kq::combine
