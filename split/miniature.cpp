#include "split/miniature.hpp"

#include <algorithm>

#include "split/compressed/format.hpp"
#include "split/compressed/inflate.hpp"
#include "split/sample.hpp"

namespace kq::split {
namespace {

constexpr uint64_t kMiniatureBytes = 16 << 10;

bool has_nul(std::string_view bytes) {
    return bytes.find('\0') != std::string_view::npos;
}

}  // namespace

std::string miniature_of(const Text& file) {
    constexpr uint64_t kFewMembers = 256 << 10;
    std::string start = file.read(0, std::min(file.size, 2 * kMiniatureBytes));
    if (start.size() == file.size) return start;
    if (is_bgzf(file)) {
        const uint64_t end = next_member(file, Format::Gzip, kMiniatureBytes, kFewMembers);
        const std::string text = inflated_start(file, kMiniatureBytes);
        // The records of a binary format don't end at newlines, but often where members do.
        if (end < kFewMembers && has_nul(text)) return file.read(0, end) + encoded(Format::Gzip, "");
    }
    if (format_of(file) == Format::Gzip) {
        const std::string text = inflated_start(file, kMiniatureBytes);
        return encoded(Format::Gzip, opening(text_in(text), kMiniatureBytes));
    }
    std::string records = has_nul(start) ? "" : opening(file, kMiniatureBytes);
    return records.empty() ? start : records;
}

}  // namespace kq::split
