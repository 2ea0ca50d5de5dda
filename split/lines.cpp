#include "split/lines.hpp"

#include <algorithm>
#include <cstring>

namespace kq::split {

std::string_view last_line(std::string_view text) {
    if (text.ends_with('\n')) text.remove_suffix(1);
    return text.substr(text.rfind('\n') + 1);
}

std::string_view last_nonempty_line(std::string_view text) {
    return last_line(text.substr(0, text.find_last_not_of('\n') + 1));
}

std::vector<std::string_view> parts_of(std::string_view text, char delimiter) {
    std::vector<std::string_view> parts;
    for (size_t end = 0; (end = text.find(delimiter)) != std::string_view::npos; text.remove_prefix(end + 1)) {
        parts.push_back(text.substr(0, end));
    }
    parts.push_back(text);
    return parts;
}

bool same_lines(std::string_view one, std::string_view other) {
    auto left = parts_of(one, '\n');
    auto right = parts_of(other, '\n');
    std::ranges::sort(left);
    std::ranges::sort(right);
    return left == right;
}

uint64_t count_newlines(std::string_view bytes) {
    // A fixed trip count with a one-byte sum is what the compiler turns into vector compares.
    constexpr size_t kStride = 128;
    uint64_t count = 0;
    for (; bytes.size() >= kStride; bytes.remove_prefix(kStride)) {
        uint8_t found = 0;
        for (size_t i = 0; i < kStride; ++i) found += bytes[i] == '\n' ? 1 : 0;
        count += found;
    }
    return count + std::ranges::count(bytes, '\n');
}

std::vector<std::string_view> lines_of(std::string_view bytes) {
    std::vector<std::string_view> lines;
    while (!bytes.empty()) {
        lines.push_back(bytes.substr(0, std::min(bytes.find('\n'), bytes.size() - 1) + 1));
        bytes.remove_prefix(lines.back().size());
    }
    return lines;
}

Lines bare_lines_of(std::string_view text) {
    Lines lines;
    while (!text.empty()) lines.emplace_back(take_bare_line(text));
    return lines;
}

std::string join_lines(const Lines& lines) {
    std::string text;
    for (const std::string& line : lines) (text += line) += '\n';
    return text;
}

size_t count_lines(std::string_view text) {
    return count_newlines(text) + (text.empty() || text.ends_with('\n') ? 0 : 1);
}

size_t skip_ascii(std::string_view text, size_t at) {
    using Lanes = uint64_t __attribute__((vector_size(16)));
    constexpr uint64_t kHighBits = 0x8080808080808080;
    for (Lanes block[4]; at + sizeof block <= text.size(); at += sizeof block) {
        std::memcpy(block, text.data() + at, sizeof block);
        const Lanes any = block[0] | block[1] | block[2] | block[3];
        if (((any[0] | any[1]) & kHighBits) != 0) break;
    }
    while (at < text.size() && static_cast<unsigned char>(text[at]) < 0x80) ++at;
    return at;
}

}  // namespace kq::split
