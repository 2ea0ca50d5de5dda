#include "combine/file_law.hpp"

namespace kq::combine {

std::string ListSyntax::separators() const {
    // A batch that is counted may be counted in lines.
    return is_literal || batch > 0 ? std::string(1, terminator) : " \t\n";
}

bool ListSyntax::is_plain(std::string_view name) const {
    if (name.empty() || name.starts_with('-')) return false;
    const std::string_view special(" \t\r\f\v'\"\\\0", 9);
    return name.find_first_of(is_literal ? special.substr(8) : special) == std::string_view::npos;
}

os::Command FileCall::command_for(os::Command bare, const std::vector<std::string>& names) const {
    if (way == Way::Operands) bare.argv.insert(bare.argv.begin() + operands_at, names.begin(), names.end());
    return bare;
}

std::string FileCall::list_of(const std::vector<std::string>& names) const {
    std::string text;
    if (way != Way::List) return text;
    for (const std::string& name : names) text += name + list.terminator;
    return text;
}

std::string suffix_of(const std::string& name) {
    const size_t at = name.find_last_of("./");
    const bool has_none =
        at == std::string::npos || name[at] == '/' || name.find_first_not_of("0123456789", at + 1) == std::string::npos;
    return has_none ? "" : name.substr(at);
}

}  // namespace kq::combine
