#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "combine/stream.hpp"

/// `keyed` and `counted`: tables with one line for each key. There is one value for each child of the combiner.
namespace kq::combine {

struct Entry {
    std::string_view key;
    std::vector<std::string_view> values;
};

/// Nothing if a field is missing, or a value is outside its child's domain.
std::optional<Entry> split_entry(const Combiner& table, std::string_view line);

/// Whether every line is an entry, and no key stands twice.
bool legal_table(const Combiner& table, std::string_view output);

/// Joins the tables by key. Keys keep the order in which they first appear.
bool join_tables(const Combiner& table, std::span<const Partial> partials, const Sink& sink);

}  // namespace kq::combine
