#include "reading/python/syntax.hpp"

#include <algorithm>

#include "reading/findings.hpp"

namespace kq::reading::python {
namespace {

[[noreturn]] void unread(std::string_view what) {
    throw Veto("has Python that is not read (" + std::string(what) + ")");
}

class Lexer {
public:
    Lexer(std::string_view text, int brackets, int& nesting) : cursor_(text), brackets_(brackets), nesting_(nesting) {}

    bool done() const { return cursor_.done(); }
    size_t indent() {
        return cursor_.take_while([](char c) { return c == ' ' || c == '\t'; }).size();
    }

    /// Appends the tokens of one logical line.
    void line(std::vector<Token>& tokens) {
        const Nesting nesting(nesting_);
        for (cursor_.skip(" \t\r"); !cursor_.done(); cursor_.skip(" \t\r")) {
            if (cursor_.eat("\n")) {
                if (brackets_ == 0) return;
            } else if (cursor_.peek() == '#') {
                cursor_.take_until("\n");
            } else if (!cursor_.eat("\\\n")) {
                token(tokens);
            }
        }
    }

private:
    void token(std::vector<Token>& tokens) {
        const bool is_attribute = cursor_.peek() == '.' && is_letter(cursor_.peek(1)) && cursor_.eat(".");
        const std::string word(cursor_.take_while(is_word));
        if (contains("'\"", cursor_.peek()) && (word.empty() || among(word, "r b u f R B U F rb br rf fr"))) {
            return string(word, tokens);
        }
        if (word.empty()) return symbol(tokens);
        Kind kind = is_attribute ? Kind::Attribute : is_digit(word[0]) ? Kind::Number : Kind::Name;
        cursor_.skip(" ");
        const bool names_argument = brackets_ > 0 && !tokens.empty() && tokens.back().is("( ,");
        if (kind == Kind::Name && names_argument && cursor_.peek(1) != '=' && cursor_.eat("=")) kind = Kind::Keyword;
        tokens.push_back({kind, word, brackets_});
    }

    void symbol(std::vector<Token>& tokens) {
        if (cursor_.eat(":=")) unread(":=");
        const std::string text(cursor_.take_one_of(
            "**= //= >>= <<= == != <= >= += -= *= /= %= &= |= ^= -> ( ) [ ] { } + - * / % & | ^ ~ < > = , ; : . !"));
        if (text.empty()) unread("an unknown character");
        if (among(text, ") ] }") && --brackets_ < 0) unread("a stray bracket");
        tokens.push_back({Kind::Symbol, text, brackets_});
        if (among(text, "( [ {")) ++brackets_;
    }

    void string(const std::string& prefix, std::vector<Token>& tokens) {
        const auto text = cursor_.take_quoted(cursor_.take_one_of("\"\"\" ''' \" '"));
        if (!text) unread("an open quote");
        const bool raw = prefix.find_first_of("rR") != std::string::npos;
        tokens.push_back({Kind::String, raw ? std::string(*text) : unescape(*text), brackets_});
        if (prefix.find_first_of("fF") == std::string::npos) return;
        for (Cursor rest(*text); rest.take_until("{"), !rest.done();) {
            if (rest.eat("{{")) continue;
            rest.next();
            field(rest.take_until("}"), tokens);
        }
    }

    /// One {field} of an f-string, without its conversion and format.
    void field(std::string_view text, std::vector<Token>& tokens) {
        if (contains(text, '{')) unread("a nested field");
        const size_t format = text.find_last_of(":!");
        if (format != std::string::npos && text.find_first_of(")]'\"= ", format) == std::string::npos) {
            text = text.substr(0, format);
        }
        tokens.push_back({Kind::Symbol, "{", brackets_});
        Lexer(text, brackets_ + 1, nesting_).line(tokens);
        tokens.push_back({Kind::Symbol, "}", brackets_});
    }

    Cursor cursor_;
    int brackets_;
    int& nesting_;
};

struct Line {
    size_t indent = 0;
    std::vector<Token> tokens;
};

void add_simple(Tokens tokens, Block& block) {
    while (!tokens.empty()) {
        const size_t end = find_outer(tokens, ";");
        if (end > 0) block.push_back({{tokens.begin(), tokens.begin() + end}});
        tokens = tokens.subspan(std::min(end + 1, tokens.size()));
    }
}

Block parse_block(std::span<const Line>& lines, int& depth) {
    const Nesting nesting(depth);
    Block block;
    for (const size_t indent = lines[0].indent; !lines.empty() && lines[0].indent >= indent;) {
        if (lines[0].indent > indent) unread("an indent");
        const Tokens tokens = lines[0].tokens;
        lines = lines.subspan(1);
        if (!tokens[0].is("if elif else for while try except finally def")) {
            add_simple(tokens, block);
            continue;
        }
        const size_t colon = find_outer(tokens, ":");
        if (colon == tokens.size() || find_outer(tokens, "lambda") < colon) unread("a header");
        Statement statement{{tokens.begin(), tokens.begin() + colon}};
        add_simple(tokens.subspan(colon + 1), statement.body);
        if (statement.body.empty() && !lines.empty() && lines[0].indent > indent) {
            statement.body = parse_block(lines, depth);
        }
        block.push_back(std::move(statement));
    }
    return block;
}

}  // namespace

Block parse(std::string_view text) {
    int depth = 0;
    std::vector<Line> lines;
    for (Lexer lexer(text, 0, depth); !lexer.done();) {
        Line line{lexer.indent()};
        lexer.line(line.tokens);
        if (!line.tokens.empty()) lines.push_back(std::move(line));
    }
    std::span<const Line> rest = lines;
    Block block = rest.empty() ? Block{} : parse_block(rest, depth);
    if (!rest.empty()) unread("an indent");
    return block;
}

size_t find_outer(Tokens tokens, std::string_view texts) {
    return std::ranges::find_if(tokens, [&](const Token& token) { return token.depth == 0 && token.is(texts); }) -
           tokens.begin();
}

std::string spelling(Tokens tokens) {
    std::string text;
    for (const Token& token : tokens) {
        if (token.kind == Kind::Attribute) text += '.';
        text += token.kind == Kind::String ? "\"" : token.text;
    }
    return text;
}

}  // namespace kq::reading::python
