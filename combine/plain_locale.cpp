#include "combine/plain_locale.hpp"

#include "split/lines.hpp"

namespace kq::combine {

PlainLocale PlainLocale::given(std::string_view lines) const {
    const bool fits =
        !characters || (split::skip_ascii(lines, 0) == lines.size() && lines.find('\0') == std::string_view::npos);
    return fits ? *this : PlainLocale{};
}

os::Command PlainLocale::applied_to(os::Command command) const {
    if (!*this) return command;
    if (const auto all = command.variable("LC_ALL"); all && !all->empty()) {
        std::erase_if(command.environment, [](const std::string& entry) { return entry.starts_with("LC_"); });
        command.set_variable("LANG", *all);
    }
    if (order) command.set_variable("LC_COLLATE", "C");
    if (characters) command.set_variable("LC_CTYPE", "C");
    return command;
}

}  // namespace kq::combine
