#include "reading/perl/tokens.hpp"

#include <algorithm>

#include "reading/findings.hpp"
#include "reading/shape.hpp"

namespace kq::reading::perl {
namespace {

[[noreturn]] void unread(std::string_view what) {
    throw Veto("has Perl that is not read (" + std::string(what) + ")");
}

char closer(char opener) {
    constexpr std::string_view openers = "([{<";
    return contains(openers, opener) ? ")]}>"[openers.find(opener)] : opener;
}

class Lexer {
public:
    Lexer(std::string_view text, int& depth) : cursor_(text), depth_(depth) {}

    /// The tokens up to `close`, or up to the end if that is NUL.
    std::vector<Token> sequence(char close) {
        const Nesting nesting(depth_);
        std::vector<Token> tokens;
        for (skip_blanks(); !cursor_.done() && !cursor_.rest().starts_with("__END__"); skip_blanks()) {
            if (close != '\0' && cursor_.eat({&close, 1})) return tokens;
            const bool defaults = !tokens.empty() && tokens.back().is("shift pop") && cursor_.rest().starts_with("//");
            tokens.push_back(token(tokens.empty() || !(is_value(tokens.back()) || defaults)));
        }
        if (close != '\0') unread("an open bracket");
        return tokens;
    }

private:
    static bool is_value(const Token& token) {
        return token.is("( [ ++ --") ||
               (token.kind != Kind::Word && token.kind != Kind::Symbol && token.kind != Kind::Group);
    }

    void skip_blanks() {
        for (cursor_.skip(" \t\r\n"); cursor_.peek() == '#'; cursor_.skip(" \t\r\n")) cursor_.take_until("\n");
    }

    Token token(bool wants_value) {
        const char c = cursor_.peek();
        if (c == '$' || c == '@' || (c == '%' && wants_value)) return variable(/*in_string=*/false);
        if (is_digit(c)) return number();
        if (is_letter(c)) return word();
        if (contains("([{", c)) return group();
        if (c == '\'') return {Kind::String, std::string(delimited())};
        if (c == '"') return string(delimited());
        if (c == '/' && wants_value) return match();
        if (wants_value && !cursor_.take_one_of("<<>> <> <STDIN> <ARGV>").empty()) return {Kind::Input, "<>"};
        if (contains(")]}`\\", c) || (wants_value && contains("<&*?", c)) || cursor_.eat("->")) unread({&c, 1});
        const std::string_view symbol = cursor_.take_one_of(
            "<=> **= ||= &&= //= <<= >>= ... .. ++ -- ** =~ !~ == != <= >= => && || // << >> += -= *= /= .= %= |= &= "
            "^= = + - * / . % < > ! ? : , ; & | ^ ~");
        if (symbol.empty()) unread("an unknown character");
        return {Kind::Symbol, std::string(symbol)};
    }

    Token group() {
        const char open = cursor_.next();
        return {Kind::Group, {open}, sequence(closer(open))};
    }

    Token number() {
        std::string text(cursor_.take_while(is_word));
        if (cursor_.peek() == '.' && is_digit(cursor_.peek(1))) {
            text += cursor_.next();
            text += cursor_.take_while(is_word);
        }
        std::erase(text, '_');
        return {Kind::Number, text};
    }

    Token word() {
        std::string text(cursor_.take_while(is_word));
        while (cursor_.eat("::")) text += "::" + std::string(cursor_.take_while(is_word));
        cursor_.skip(" \t");
        if (cursor_.rest().starts_with("=>")) return {Kind::String, text};
        if (text == "x" && cursor_.eat("=")) return {Kind::Symbol, "x="};
        if (among(text, "q qw")) return {Kind::String, std::string(delimited())};
        if (text == "qq") return string(delimited());
        if (among(text, "m qr")) return match();
        if (among(text, "s tr y")) return change(text == "s");
        return {Kind::Word, text};
    }

    /// The text up to the partner of `open`, which has been taken.
    std::string_view up_to_partner(char open) {
        const std::string_view start = cursor_.rest();
        for (int level = 1; !cursor_.done();) {
            const char c = cursor_.next();
            if (c == '\\') {
                cursor_.next();
            } else if (c == closer(open) && --level == 0) {
                return start.substr(0, start.size() - cursor_.rest().size() - 1);
            } else if (c == open) {
                ++level;
            }
        }
        unread("an open quote");
    }

    std::string_view delimited() {
        cursor_.skip(" \t\n");
        return up_to_partner(cursor_.next());
    }

    Token string(std::string_view text) {
        std::string shape;
        std::vector<Token> variables = interpolated(text, false, &shape);
        return {Kind::String, unescape(text), std::move(variables), "", unescape(shape)};
    }

    Token pattern(Kind kind, std::string_view text) {
        if (contains(text, "(?{") || contains(text, "(??{") || contains(text, "(*{")) unread("code in a pattern");
        return {kind, std::string(text), interpolated(text, true)};
    }

    Token match() {
        if (cursor_.peek() == '?') throw Veto("has a pattern that matches only once");
        Token token = pattern(Kind::Match, delimited());
        token.flags = cursor_.take_while(is_letter);
        return token;
    }

    Token change(bool substitutes) {
        const char open = cursor_.peek();
        const std::string_view from = delimited();
        const std::string_view to = closer(open) == open ? up_to_partner(open) : delimited();
        const std::string_view flags = cursor_.take_while(is_letter);
        if (!substitutes) return {Kind::Change, "[" + std::string(from) + "]", {{Kind::Group, "("}}};
        if (std::ranges::count(flags, 'e') > 1) unread("s///ee");
        Token token = pattern(Kind::Change, from);
        token.flags = flags;
        token.inner.push_back(contains(flags, 'e') ? Token{Kind::Group, "{", Lexer(to, depth_).sequence('\0')}
                                                   : Token{Kind::Group, "(", interpolated(to, false)});
        return token;
    }

    std::vector<Token> interpolated(std::string_view text, bool in_pattern, std::string* shape = nullptr) {
        std::vector<Token> found;
        std::string written;
        Lexer lexer(text, depth_);
        for (Cursor& cursor = lexer.cursor_; written += cursor.take_until("$@\\"), !cursor.done();) {
            const char sigil = cursor.peek();
            const char after = cursor.peek(1);
            const bool is_anchor = after == '\0' || (in_pattern && contains("()| \n\t", after));
            if (sigil == '$' ? !is_anchor : sigil == '@' && (is_letter(after) || contains("{$", after))) {
                found.push_back(lexer.variable(/*in_string=*/true));
                written += any_value;
            } else {
                written += cursor.take(sigil == '\\' ? 2 : 1);
            }
        }
        if (shape != nullptr) *shape = std::move(written);
        return found;
    }

    Token variable(bool in_string) {
        char sigil = cursor_.next();
        Token token{Kind::Variable, "", {}, {sigil}};
        if (sigil == '$' && cursor_.eat("#")) sigil = '@';
        const bool braced = cursor_.eat("{");
        std::string name(cursor_.take_while(is_digit(cursor_.peek()) ? is_digit : is_word));
        if (name.empty() && !braced && contains(".,\\/\"|;&`'+!", cursor_.peek())) name = {cursor_.next()};
        if (name.empty() || (braced && !cursor_.eat("}")) || cursor_.eat("::")) unread("a reference or a special name");
        if (!in_string) skip_blanks();
        if (contains("[{", cursor_.peek()) && !(in_string && braced)) {
            sigil = cursor_.peek() == '[' ? '@' : '%';
            token.inner.push_back(subscript());
            if (!in_string) skip_blanks();
            if (contains("[{", cursor_.peek()) || (!in_string && cursor_.peek() == '(')) unread("a nested structure");
        }
        if (cursor_.rest().starts_with("->[") || cursor_.rest().starts_with("->{")) unread("a reference");
        token.text = sigil + name;
        return token;
    }

    Token subscript() {
        Cursor ahead = cursor_;
        if (ahead.eat("{") && is_letter(ahead.peek())) {
            const std::string key(ahead.take_while(is_word));
            if (ahead.eat("}")) {
                cursor_ = ahead;
                return {Kind::Group, "(", {{Kind::String, key}}};
            }
        }
        Token token = group();
        token.text = "(";
        return token;
    }

    Cursor cursor_;
    int& depth_;
};

}  // namespace

std::vector<Token> tokenize(std::string_view text) {
    int depth = 0;
    return Lexer(text, depth).sequence('\0');
}

std::string shape_of(const Token& token) {
    if (token.kind == Kind::Variable) return {any_value};
    if (token.kind != Kind::String) return "";
    return token.inner.empty() ? token.text : token.shape;
}

const Token& at(Tokens tokens, size_t index) {
    static const Token none;
    return index < tokens.size() ? tokens[index] : none;
}

std::vector<Tokens> statements(Tokens block) {
    std::vector<Tokens> found;
    size_t start = 0;
    for (size_t i = 0; i < block.size(); ++i) {
        const bool compound = block[start].is("if unless while until for foreach sub BEGIN END {");
        if (block[i].is(";")) {
            if (i > start) found.push_back(block.subspan(start, i - start));
            start = i + 1;
        } else if (i + 1 == block.size() || (compound && block[i].is("{") && !block[i + 1].is("elsif else continue"))) {
            found.push_back(block.subspan(start, i + 1 - start));
            start = i + 1;
        }
    }
    return found;
}

}  // namespace kq::reading::perl
