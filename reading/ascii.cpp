#include "reading/ascii.hpp"

#include <algorithm>

#include "reading/text.hpp"

namespace kq::reading {
namespace {

constexpr size_t most_ranges = 16;

/// `escape` starts behind a backslash.
bool escapes_ascii(Cursor escape) {
    if (contains("xouU", escape.peek()) && !escape.done()) {
        // sed's \u and \U change case, unless they start a code point.
        const char next = escape.peek(1);
        return contains("uU", escape.peek()) && !is_word(next) && next != '{';
    }
    if (escape.eat("d")) return !is_digit(escape.peek());
    if (escape.eat("c")) return false;
    if (!is_digit(escape.peek())) return true;
    int value = 0;
    for (int i = 0; i < 3 && is_digit(escape.peek()); ++i) value = value * 8 + (escape.next() - '0');
    return value > 0 && value < 0x80;
}

bool are_of_one_kind(char first, char last) {
    return std::ranges::any_of(std::initializer_list<std::string_view>{"09", "az", "AZ"}, [&](std::string_view ends) {
        return ends[0] <= first && first <= last && last <= ends[1];
    });
}

/// `bracket` starts behind a `[`. Returns false for a range that isn't of digits, or of letters of one case.
bool add_ranges(Cursor bracket, std::vector<std::string>& ranges) {
    bracket.eat("^");
    bool is_escaped = false;
    for (bool is_first = true; !bracket.done() && (is_first || bracket.peek() != ']'); is_first = false) {
        if (bracket.eat("[:")) {
            bracket.take_quoted(":]");
            continue;
        }
        const char first = bracket.next();
        if (bracket.peek() == '-' && bracket.peek(1) != ']') {
            const std::string range{first, bracket.next(), bracket.next()};
            if (is_escaped || !are_of_one_kind(range[0], range[2]) || ranges.size() == most_ranges) return false;
            if (std::ranges::find(ranges, range) == ranges.end()) ranges.push_back(range);
        }
        is_escaped = first == '\\';
    }
    return true;
}

}  // namespace

bool keeps_to_ascii(std::string_view text) {
    if (contains(text, "[=") || contains(text, "[[.")) return false;
    for (size_t i = 0; i < text.size(); ++i) {
        if (text[i] == '\0' || static_cast<unsigned char>(text[i]) >= 0x80) return false;
        if (text[i] == '\\' && !escapes_ascii(Cursor(text.substr(i + 1)))) return false;
    }
    return true;
}

std::optional<std::vector<std::string>> plain_ranges(std::string_view text) {
    std::vector<std::string> ranges;
    // Any bracket may open a set, so each is read as if it did.
    for (size_t at = text.find('['); at != std::string_view::npos; at = text.find('[', at + 1)) {
        if (!add_ranges(Cursor(text.substr(at + 1)), ranges)) return std::nullopt;
    }
    return ranges;
}

void read_locale_use(std::string_view text, Findings& findings) {
    auto ranges = plain_ranges(text);
    if (!ranges || !keeps_to_ascii(text)) return;
    findings.locale_use = LocaleUse::Patterns;
    findings.ranges = std::move(*ranges);
}

}  // namespace kq::reading
