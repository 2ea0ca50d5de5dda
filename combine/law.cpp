#include "combine/law.hpp"

#include <fmt/core.h>

namespace kq::combine {

std::string print(const Law& law) {
    std::string text;
    if (law.record_lines > 1) text += fmt::format("records {} ", law.record_lines);
    if (const std::string rule = split::print(law.records); !rule.empty()) text += fmt::format("records {} ", rule);
    if (law.priming.primed) {
        const char mark = law.records.header_mark;
        text += fmt::format("primed {}{} {} ", mark != 0 ? fmt::format("'{}'+", mark) : "", law.priming.head_lines,
                            law.priming.before_lines);
    }
    return text + print(law.combiner);
}

}  // namespace kq::combine
