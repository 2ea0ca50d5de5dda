#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "os/fd.hpp"
#include "split/lines.hpp"

namespace kq::split {

/// Bytes that can be read at any offset, wherever they are stored. Finding a seam reads only the bytes near it.
struct Text {
    uint64_t size = 0;
    std::function<std::string(uint64_t offset, uint64_t size)> read;
};

Text text_of(const os::Extent& extent);

/// The bytes must outlive the text.
Text text_in(std::string_view bytes);

/// Just past the `count`th newline at or after `from`; text.size if there are fewer.
uint64_t after_lines(const Text& text, uint64_t from, uint64_t count);

/// Just past the `count`th newline back from `end`; 0 if there are fewer.
uint64_t after_newline_before(const Text& text, uint64_t end, uint64_t count);

/// Where the last `count` lines start. The last may lack its newline.
uint64_t start_of_last_lines(const Text& text, uint64_t count);

/// The first line that starts at or after `from`.
uint64_t line_start_from(const Text& text, uint64_t from);

/// The line that starts at `start`, with its newline.
std::string line_at(const Text& text, uint64_t start);

/// Calls `visit` with runs of whole lines that cover the extents (the last may lack its newline), until it returns
/// false. It holds one small buffer, or the longest line. Throws os::Error if a file ends early.
bool for_each_block(const std::vector<os::Extent>& extents, const std::function<bool(std::string_view)>& visit);

}  // namespace kq::split
