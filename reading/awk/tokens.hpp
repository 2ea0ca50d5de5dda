#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace kq::reading::awk {

struct Token {
    /// A Symbol is an operator, a keyword or a newline. A Call is a name with `(` directly after it.
    enum class Type : uint8_t { End, Symbol, Number, String, Regex, Name, Call, Builtin } type = Type::End;
    std::string text;
};

/// The tokens, and then one of type End. Throws Veto.
std::vector<Token> tokenize(std::string_view text);

[[noreturn]] void malformed();

}  // namespace kq::reading::awk
