#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "os/large_pages.hpp"

namespace kq::combine {

/// Folding: the distinct lines of a text in the order in which they first occur, each with its count.
/// A last line without a newline is distinct from the same line with one.
class Tally {
public:
    /// The distinct lines must stay under this many bytes.
    static constexpr uint64_t kMostText = 1ULL << 31;

    Tally();

    /// Counts each line once.
    void add_lines(std::string_view lines);

    /// Counts each line as often as the matching entry of `counts` says. Returns the number of lines.
    size_t add_counted(std::string_view lines, std::span<const uint64_t> counts);

    /// For each line, how often it occurred; 0 if never.
    std::vector<uint64_t> counts_of(std::string_view lines) const;

    std::string_view text() const { return text_; }
    std::span<const uint64_t> counts() const { return counts_; }
    uint64_t memory_bytes() const;

private:
    template <class T>
    using Array = std::vector<T, os::LargePages<T>>;

    /// A line of up to 8 bytes is compared here, without a second cache miss.
    struct Cell {
        uint64_t key = 0;     ///< a short line's bytes, or a long line's hash
        uint32_t length = 0;  ///< 0: free
        uint32_t index = 0;
    };

    template <class Visit>
    void for_each_line(std::string_view lines, Visit visit) const;
    void add(std::string_view line, uint64_t key, uint64_t count);
    size_t find(std::string_view line, uint64_t key) const;
    size_t home_of(uint64_t key) const;
    void insert(size_t cell, std::string_view line, uint64_t key, uint64_t count);
    void grow();

    Array<Cell> cells_;
    int shift_;
    std::basic_string<char, std::char_traits<char>, os::LargePages<char>> text_;
    Array<uint32_t> starts_;
    Array<uint64_t> counts_;
};

/// `counted` is what a counting command printed for `line` alone: a padded 1, a separator and the line. Appends the
/// same with `count` in place of the 1, or returns false if it has another form.
bool append_recounted(std::string_view counted, std::string_view line, uint64_t count, std::string& out);

void append_repeated(std::string_view line, uint64_t count, std::string& out);

}  // namespace kq::combine
