#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

/// Bytes as ASCII, whatever the locale.
namespace kq::reading {

inline bool is_digit(char c) {
    return c >= '0' && c <= '9';
}
inline bool is_letter(char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
}
inline bool is_word(char c) {
    return is_letter(c) || is_digit(c);
}
inline bool contains(std::string_view text, char c) {
    return text.find(c) != std::string_view::npos;
}
inline bool contains(std::string_view text, std::string_view part) {
    return text.find(part) != std::string_view::npos;
}

/// Whether `word` is one of `words`, which are separated by spaces.
bool among(std::string_view word, std::string_view words);
bool is_identifier(std::string_view text);
/// What stands between the separators. A separator at the end adds no empty word.
std::vector<std::string> split_at(std::string_view text, char separator);
std::string base_name(std::string_view path);

/// The value of a text of digits alone. It saturates at 10^18, so two values can be added.
std::optional<uint64_t> whole_number(std::string_view text);

/// Replaces C's escapes (\t, \012, \x41). Any other escape keeps its backslash, unless it is \\, \" or \/.
std::string unescape(std::string_view text);

/// A position in a text. Past the end it reads NUL.
class Cursor {
public:
    explicit Cursor(std::string_view text) : rest_(text) {}

    bool done() const { return rest_.empty(); }
    std::string_view rest() const { return rest_; }
    char peek(size_t ahead = 0) const { return ahead < rest_.size() ? rest_[ahead] : '\0'; }
    char next() { return done() ? '\0' : take(1)[0]; }
    std::string_view take(size_t count);
    bool eat(std::string_view prefix);
    /// Takes the first of `choices`, which are separated by spaces, that stands here; or nothing.
    std::string_view take_one_of(std::string_view choices);
    void skip(std::string_view characters);
    std::string_view take_until(std::string_view characters) { return take(rest_.find_first_of(characters)); }
    std::string_view take_while(bool (*test)(char));
    /// Takes the text up to an unescaped `close`, and skips that. Nothing if there is none.
    std::optional<std::string_view> take_quoted(std::string_view close);
    /// The same for a POSIX regex, in which a bracket expression hides `close`.
    std::optional<std::string_view> take_regex(char close, bool brackets_have_escapes);

private:
    std::string_view rest_;
};

}  // namespace kq::reading
