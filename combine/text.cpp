#include "combine/text.hpp"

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

}  // namespace kq::combine
