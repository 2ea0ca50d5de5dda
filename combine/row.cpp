#include "combine/row.hpp"

#include <algorithm>

namespace kq::combine {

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
