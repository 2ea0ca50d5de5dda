#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "reading/text.hpp"

namespace kq::reading::perl {

enum class Kind : uint8_t {
    Variable,  ///< `text` names the container ("@F" for $F[0]); `inner` is its subscript's Group, if it has one
    Word,
    Number,
    String,  ///< `inner` holds the variables that it interpolates, as for a Match and a Change
    Match,
    Change,  ///< s/// or tr///; the last of `inner` is a Group with the replacement's variables or code
    Input,   ///< <> or <STDIN>
    Symbol,
    Group,  ///< `text` is the opening bracket
};

struct Token {
    Kind kind = Kind::Symbol;
    std::string text;
    std::vector<Token> inner;
    std::string flags;  ///< a pattern's flags, or the sigil that a variable was written with
    std::string shape;  ///< of a String that interpolates

    /// Whether this is a word, a symbol or a group, and one of `texts`, which are separated by spaces.
    bool is(std::string_view texts) const {
        return (kind == Kind::Word || kind == Kind::Symbol || kind == Kind::Group) && among(text, texts);
    }
    bool is_variable(std::string_view name) const { return kind == Kind::Variable && text == name; }
};

using Tokens = std::span<const Token>;

/// Throws Veto for syntax outside the subset: references, here-documents, backticks, globs, formats.
std::vector<Token> tokenize(std::string_view text);

/// The statements of a block, without their semicolons.
std::vector<Tokens> statements(Tokens block);

/// What a string or a variable adds to the shape of a print. Other tokens add nothing.
std::string shape_of(const Token& token);

/// tokens[index], or an empty symbol outside them.
const Token& at(Tokens tokens, size_t index);

}  // namespace kq::reading::perl
