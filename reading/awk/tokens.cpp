#include "reading/awk/tokens.hpp"

#include "reading/findings.hpp"
#include "reading/text.hpp"

namespace kq::reading::awk {
namespace {

using Type = Token::Type;

constexpr std::string_view keywords =
    "BEGIN END function func if else while for do break continue next nextfile exit return delete in getline print "
    "printf";
constexpr std::string_view builtins =
    "length substr index split sub gsub match sprintf sin cos atan2 exp log sqrt int tolower toupper close fflush "
    "gensub patsplit strtonum and or xor compl lshift rshift mktime strftime asort asorti";
constexpr std::string_view unfollowed =
    "rand srand systime system switch BEGINFILE ENDFILE ARGV ARGC ARGIND PROCINFO SYMTAB FUNCTAB "
    "RT ERRNO typeof isarray";
constexpr std::string_view symbols =
    "**= ** ^= += -= *= /= %= == <= >= != ++ -- && || !~ >> { } ( ) [ ] ; , + - * / % ^ ! > < | ? : ~ $ = \n";

/// Whether a `/` after this token divides.
bool ends_operand(const Token& token) {
    return token.type != Type::Symbol || among(token.text, ") ] ++ --");
}

Token number(Cursor& cursor) {
    std::string text(cursor.take_while([](char c) { return is_digit(c) || c == '.'; }));
    const size_t sign = contains("+-", cursor.peek(1)) ? 1 : 0;
    if (contains("eE", cursor.peek()) && is_digit(cursor.peek(1 + sign))) {
        text += cursor.take(1 + sign);
        text += cursor.take_while(is_digit);
    }
    if (text == "0" && contains("xX", cursor.peek())) {
        // Past the hexadecimal digits, as in 0x1NR, a name starts.
        text += cursor.take(1);
        text += cursor.take_while([](char c) { return is_digit(c) || contains("abcdefABCDEF", c); });
        if (is_word(cursor.peek())) malformed();
    }
    return {Type::Number, text};
}

Token word(Cursor& cursor) {
    const std::string text(cursor.take_while(is_word));
    if (among(text, unfollowed)) throw Veto("uses " + text + ", which depends on more than its lines");
    if (among(text, keywords)) return {Type::Symbol, text};
    if (among(text, builtins)) return {Type::Builtin, text};
    return {cursor.peek() == '(' ? Type::Call : Type::Name, text};
}

Token token(Cursor& cursor, bool after_operand) {
    if (is_digit(cursor.peek()) || (cursor.peek() == '.' && is_digit(cursor.peek(1)))) return number(cursor);
    if (is_letter(cursor.peek())) return word(cursor);
    if (cursor.eat("\"")) {
        const auto text = cursor.take_quoted("\"");
        if (!text) malformed();
        return {Type::String, unescape(*text)};
    }
    if (!after_operand && cursor.eat("/")) {
        const auto text = cursor.take_regex('/', /*brackets_have_escapes=*/true);
        if (!text) malformed();
        return {Type::Regex, std::string(*text)};
    }
    const std::string_view symbol = cursor.take_one_of(symbols);
    if (symbol.empty()) malformed();
    if (symbol == "|") throw Veto("runs other commands through a pipe");
    if (symbol.starts_with("**")) return {Type::Symbol, "^" + std::string(symbol.substr(2))};
    return {Type::Symbol, std::string(symbol)};
}

}  // namespace

void malformed() {
    throw Veto("has an awk program that can't be parsed");
}

std::vector<Token> tokenize(std::string_view text) {
    std::vector<Token> tokens = {{Type::Symbol, "\n"}};
    for (Cursor cursor(text); cursor.skip(" \t\r"), !cursor.done();) {
        if (cursor.eat("\\\n")) continue;
        if (cursor.eat("#")) {
            cursor.take_until("\n");
            continue;
        }
        const Token& last = tokens.back();
        const bool continues = last.type == Type::Symbol && among(last.text, "{ && || , do else ? :");
        if (!(continues && cursor.eat("\n"))) tokens.push_back(token(cursor, ends_operand(last)));
    }
    tokens.emplace_back();
    return tokens;
}

}  // namespace kq::reading::awk
