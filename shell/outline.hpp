#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace kq::shell {

struct SourceRange {
    size_t begin = 0;  ///< byte offsets
    size_t end = 0;
    int first_line = 0;
    int last_line = 0;

    bool contains(const SourceRange& other) const { return begin <= other.begin && other.end <= end; }
};

/// Where the parts of a script are, as shfmt parsed it.
struct Outline {
    std::vector<SourceRange> statements;     ///< at every depth: a pipeline, and each of its stages too
    std::vector<SourceRange> substitutions;  ///< $(...), `...`, <(...) and >(...)
    std::vector<SourceRange> comments;
};

/// Runs `shfmt` (if empty: the one beside this program, or on PATH). Throws os::Error with the reason if that fails.
Outline outline(std::string_view text, const std::string& shfmt);

}  // namespace kq::shell
