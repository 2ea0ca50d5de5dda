#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "reading/text.hpp"

namespace kq::reading::python {

enum class Kind : uint8_t {
    Name,       ///< keywords too
    Attribute,  ///< a name behind a dot
    Keyword,    ///< `name=` in a call or a signature
    Number,
    String,  ///< an f-string is followed by the tokens of its fields, in braces
    Symbol,
};

struct Token {
    Kind kind = Kind::Symbol;
    std::string text;
    int depth = 0;  ///< the brackets around it; a bracket is outside itself

    /// Whether this is a name or a symbol, and one of `texts`, which are separated by spaces.
    bool is(std::string_view texts) const { return (kind == Kind::Name || kind == Kind::Symbol) && among(text, texts); }
};

using Tokens = std::span<const Token>;

/// A simple statement, or a header (without its colon) and the block under it.
struct Statement {
    std::vector<Token> tokens;
    std::vector<Statement> body;

    bool starts(std::string_view words) const { return tokens[0].is(words); }
};

using Block = std::vector<Statement>;

/// Throws Veto for what it can't read.
Block parse(std::string_view text);

/// The index of the first of `texts` outside all brackets, or the count of tokens.
size_t find_outer(Tokens tokens, std::string_view texts);

/// The tokens without blanks, and with `"` for each string: `sys.stdin`, `print(")`.
std::string spelling(Tokens tokens);

}  // namespace kq::reading::python
