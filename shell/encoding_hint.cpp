#include <fmt/core.h>

#include "os/error.hpp"
#include "os/fd.hpp"
#include "shell/script.hpp"

namespace kq::shell {
namespace {

constexpr uint64_t kExamined = 64 << 10;

bool looks_like_utf16(std::string_view text) {
    if (text.starts_with("\xff\xfe") || text.starts_with("\xfe\xff")) return true;
    const auto is_ascii_unit = [&](size_t low, size_t high) { return text[low] != '\0' && text[high] == '\0'; };
    return text.size() >= 4 &&
           ((is_ascii_unit(0, 1) && is_ascii_unit(2, 3)) || (is_ascii_unit(1, 0) && is_ascii_unit(3, 2)));
}

}  // namespace

std::optional<std::string> encoding_hint(const std::string& script_path) {
    const os::Fd file = os::open_regular(script_path);
    if (!file) return std::nullopt;
    std::string text;
    try {
        text = os::read_extent({file.get(), 0, kExamined});
    } catch (const os::Error&) {
        return std::nullopt;
    }
    if (looks_like_utf16(text)) {
        return fmt::format("{} is saved as UTF-16, which bash can't read; save it as UTF-8", script_path);
    }
    const bool has_mark = text.starts_with("\xef\xbb\xbf");
    const bool has_crlf = text.find("\r\n") != std::string::npos;
    if (!has_mark && !has_crlf) return std::nullopt;
    return fmt::format("{} has {}{}{}, which bash takes as part of a word; convert it with dos2unix", script_path,
                       has_mark ? "a byte-order mark" : "", has_mark && has_crlf ? " and " : "",
                       has_crlf ? "CRLF line ends" : "");
}

}  // namespace kq::shell
