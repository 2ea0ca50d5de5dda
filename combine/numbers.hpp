#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

/// Arithmetic on numbers as commands print them.
namespace kq::combine {

inline bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

/// [0-9]+
bool is_natural(std::string_view text);
/// As printf's %d gives it, and short enough for 64 bits.
bool is_integer(std::string_view text);
/// -?[0-9]+(\.[0-9]+)?
bool is_decimal(std::string_view text);

std::string add_naturals(std::string_view a, std::string_view b);
std::optional<std::string> add_integers(std::string_view a, std::string_view b);

/// The larger or the smaller decimal. Nothing for one value in two spellings, since the command could keep either.
std::optional<std::string> extreme(std::string_view a, std::string_view b, bool larger);

/// A text with its numbers taken out.
struct Form {
    struct Number {
        size_t at = 0;  ///< in `skeleton`
        std::string_view number;
        size_t pad = 0;  ///< spaces before it that were taken out too
    };
    std::string skeleton;
    std::vector<Number> numbers;
};

/// `padded`: the spaces before a number are its padding, except one that parts it from the text before.
Form form_of(std::string_view text, bool padded);

}  // namespace kq::combine
