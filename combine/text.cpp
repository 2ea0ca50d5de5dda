#include "combine/text.hpp"

#include <algorithm>
#include <cstdint>
#include <cstring>

#include <algorithm>

namespace kq::combine {

std::string_view last_line(std::string_view text) {
    if (text.ends_with('\n')) text.remove_suffix(1);
    return text.substr(text.rfind('\n') + 1);
}

std::string_view last_nonempty_line(std::string_view text) {
    return last_line(text.substr(0, text.find_last_not_of('\n') + 1));
}

std::vector<std::string_view> split(std::string_view text, char delimiter) {
    std::vector<std::string_view> parts;
    for (size_t end = 0; (end = text.find(delimiter)) != std::string_view::npos; text.remove_prefix(end + 1)) {
        parts.push_back(text.substr(0, end));
    }
    parts.push_back(text);
    return parts;
}

bool same_lines(std::string_view one, std::string_view other) {
    auto left = split(one, '\n');
    auto right = split(other, '\n');
    std::ranges::sort(left);
    std::ranges::sort(right);
    return left == right;
}

std::optional<Row> split_row(std::string_view line, char delimiter) {
    const size_t pad = line.starts_with('\t') ? 1 : std::min(line.find_first_not_of(' '), line.size());
    const size_t end = line.find(delimiter, pad);
    if (end == std::string_view::npos) return std::nullopt;
    return Row{line.substr(0, pad), line.substr(pad, end - pad), line.substr(end + 1)};
}

void append_padded(std::string& out, const Row& row, std::string_view head) {
    const size_t width = row.pad.size() + row.head.size();
    if (row.pad == "\t") {
        out += '\t';
    } else if (!row.pad.empty() && head.size() < width) {
        out.append(width - head.size(), ' ');
    }
    out += head;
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

}  // namespace kq::combine
