#include "reading/text.hpp"

#include <algorithm>
#include <charconv>

namespace kq::reading {
namespace {

/// Takes up to `most` digits of the base, and gives the byte that they spell.
std::optional<char> take_code(Cursor& cursor, int base, size_t most) {
    const std::string_view digits = cursor.rest().substr(0, most);
    unsigned code = 0;
    const char* end = std::from_chars(digits.data(), digits.data() + digits.size(), code, base).ptr;
    if (cursor.take(end - digits.data()).empty()) return std::nullopt;
    return static_cast<char>(code);
}

/// Skips a bracket expression whose `[` has been taken.
void skip_brackets(Cursor& cursor, bool has_escapes) {
    cursor.eat("^");
    cursor.eat("]");
    while (!cursor.done() && cursor.peek() != '\n' && !cursor.eat("]")) {
        if (cursor.eat("[:")) {
            cursor.take_while(is_letter);
            cursor.eat(":]");
        } else if (cursor.next() == '\\' && has_escapes) {
            cursor.next();
        }
    }
}

}  // namespace

bool among(std::string_view word, std::string_view words) {
    for (Cursor cursor(words); !cursor.done(); cursor.next()) {
        if (cursor.take_until(" ") == word) return true;
    }
    return false;
}

bool is_identifier(std::string_view text) {
    return !text.empty() && is_letter(text[0]) && std::ranges::all_of(text, is_word);
}

std::vector<std::string> split_at(std::string_view text, char separator) {
    std::vector<std::string> parts;
    for (Cursor cursor(text); !cursor.done(); cursor.next()) parts.emplace_back(cursor.take_until({&separator, 1}));
    return parts;
}

std::string base_name(std::string_view path) {
    return std::string(path.substr(path.rfind('/') + 1));
}

std::optional<uint64_t> whole_number(std::string_view text) {
    constexpr uint64_t largest = 1'000'000'000'000'000'000;
    if (text.empty() || !std::ranges::all_of(text, is_digit)) return std::nullopt;
    uint64_t value = 0;
    for (char digit : text) value = std::min(largest, value * 10 + (digit - '0'));
    return value;
}

std::string unescape(std::string_view text) {
    constexpr std::string_view names = "abfnrtv\\\"/";
    constexpr std::string_view meanings = "\a\b\f\n\r\t\v\\\"/";
    std::string result;
    for (Cursor cursor(text); !cursor.done();) {
        if (!cursor.eat("\\")) {
            result += cursor.next();
        } else if (contains(names, cursor.peek())) {
            result += meanings[names.find(cursor.next())];
        } else if (cursor.eat("x")) {
            result += take_code(cursor, 16, 2).value_or('x');
        } else {
            result += take_code(cursor, 8, 3).value_or('\\');
        }
    }
    return result;
}

std::string_view Cursor::take(size_t count) {
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(taken.size());
    return taken;
}

bool Cursor::eat(std::string_view prefix) {
    if (!rest_.starts_with(prefix)) return false;
    take(prefix.size());
    return true;
}

std::string_view Cursor::take_one_of(std::string_view choices) {
    for (Cursor list(choices); !list.done(); list.next()) {
        const std::string_view choice = list.take_until(" ");
        if (eat(choice)) return choice;
    }
    return {};
}

void Cursor::skip(std::string_view characters) {
    take(rest_.find_first_not_of(characters));
}

std::string_view Cursor::take_while(bool (*test)(char)) {
    return take(std::ranges::find_if_not(rest_, test) - rest_.begin());
}

std::optional<std::string_view> Cursor::take_quoted(std::string_view close) {
    const std::string_view start = rest_;
    while (!done()) {
        const size_t length = start.size() - rest_.size();
        if (eat(close)) return start.substr(0, length);
        if (next() == '\\') next();
    }
    return std::nullopt;
}

std::optional<std::string_view> Cursor::take_regex(char close, bool brackets_have_escapes) {
    const std::string_view start = rest_;
    while (!done() && peek() != '\n') {
        const char c = next();
        if (c == close) return start.substr(0, start.size() - rest_.size() - 1);
        if (c == '\\') next();
        if (c == '[') skip_brackets(*this, brackets_have_escapes);
    }
    return std::nullopt;
}

}  // namespace kq::reading
