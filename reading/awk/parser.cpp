#include <algorithm>
#include <array>
#include <utility>

#include "reading/awk/syntax.hpp"
#include "reading/awk/tokens.hpp"
#include "reading/findings.hpp"
#include "reading/text.hpp"

namespace kq::reading::awk {
namespace {

using Type = Token::Type;

/// Binary operators that group to the left, loosest first. Concatenation has no symbol.
constexpr std::array<std::string_view, 8> levels = {"||", "&&", "in", "~ !~", "< <= != == > >=", "", "+ -", "* / %"};
constexpr size_t concatenation = 5;
/// A chain of operators is a tree as deep as it is long, and everything that reads the tree recurses.
constexpr size_t most_operators = 1000;

template <class... Kids>
Node make(Kind kind, std::string text, Kids&&... kids) {
    Node node{kind, std::move(text)};
    (node.kids.push_back(std::forward<Kids>(kids)), ...);
    return node;
}

class Parser {
public:
    explicit Parser(std::string_view text) : tokens_(tokenize(text)) {}

    Program program() {
        Program result;
        while (skip_separators(), peek().type != Type::End) {
            operators_ = 0;
            if (eat("BEGIN")) {
                result.begin.kids.push_back(block());
            } else if (eat("END")) {
                result.end.kids.push_back(block());
            } else if (eat("function func")) {
                // mawk lets a program define what gawk has built in.
                if (peek().type == Type::Builtin) malformed();
                const std::string name = take().text;
                result.functions[name] = function();
            } else {
                result.main.kids.push_back(rule());
            }
        }
        return result;
    }

private:
    const Token& peek(size_t ahead = 0) const { return tokens_[std::min(next_ + ahead, tokens_.size() - 1)]; }
    const Token& take() {
        if (peek().type == Type::End) malformed();
        return tokens_[next_++];
    }
    bool at(std::string_view symbols, size_t ahead = 0) const {
        return peek(ahead).type == Type::Symbol && among(peek(ahead).text, symbols);
    }
    bool eat(std::string_view symbols) {
        const bool found = at(symbols);
        next_ += found ? 1 : 0;
        return found;
    }
    void expect(std::string_view symbol) {
        if (!eat(symbol)) malformed();
    }
    std::string name() {
        if (peek().type != Type::Name) malformed();
        return take().text;
    }
    void skip_separators(std::string_view symbols = "; \n") {
        while (at(symbols)) ++next_;
    }
    bool at_statement_end() const { return at("; \n }") || peek().type == Type::End; }

    Function function() {
        Function result;
        expect("(");
        while (!eat(")")) {
            result.parameters.push_back(name());
            eat(",");
        }
        skip_separators("\n");
        result.body = block();
        return result;
    }

    Node rule() {
        if (at("{")) return block();
        Node pattern = expression();
        if (at(",")) throw Veto("keeps a range open between lines");
        if (!at("{") && !at_statement_end()) malformed();
        Node action = at("{") ? block() : make(Kind::Print, "print");
        return make(Kind::If, "", std::move(pattern), std::move(action), Node());
    }

    Node block() {
        Node result{Kind::Block};
        expect("{");
        while (skip_separators(), !eat("}")) result.kids.push_back(statement());
        return result.kids.size() == 1 ? Node(std::move(result.kids[0])) : std::move(result);
    }

    Node statement() {
        const Nesting nesting(depth_);
        operators_ = 0;
        skip_separators("\n");
        if (at("{")) return block();
        if (eat(";")) return {};
        if (eat("if")) return if_statement();
        if (eat("for")) return for_statement();
        if (eat("while")) {
            Node condition = parenthesized();
            return make(Kind::Loop, "", Node(), std::move(condition), Node(), statement());
        }
        if (eat("do")) {
            Node body = statement();
            skip_separators();
            expect("while");
            return make(Kind::Loop, "do", Node(), parenthesized(), Node(), std::move(body));
        }
        Node result = simple_statement();
        if (!at_statement_end()) malformed();
        return result;
    }

    Node parenthesized() {
        expect("(");
        Node inner = expression();
        expect(")");
        return inner;
    }

    Node if_statement() {
        Node condition = parenthesized();
        Node then = statement();
        const size_t after = next_;
        skip_separators();
        if (eat("else")) return make(Kind::If, "", std::move(condition), std::move(then), statement());
        next_ = after;
        return make(Kind::If, "", std::move(condition), std::move(then), Node());
    }

    Node for_statement() {
        expect("(");
        if (at("in", 1) && at(")", 3)) {
            Node key{Kind::Name, name()};
            expect("in");
            const std::string array = name();
            expect(")");
            return make(Kind::ForIn, array, std::move(key), statement());
        }
        Node loop{Kind::Loop};
        for (std::string_view end : {";", ";", ")"}) {
            skip_separators("\n");
            loop.kids.push_back(at(end) ? Node() : expression());
            expect(end);
        }
        loop.kids.push_back(statement());
        return loop;
    }

    Node simple_statement() {
        if (at("print printf")) return print();
        if (eat("delete")) {
            Node result{Kind::Delete, name()};
            if (eat("[")) result.kids = list("]");
            return result;
        }
        if (!at("next nextfile exit break continue return")) return expression();
        Node jump{Kind::Jump, take().text};
        if (!at_statement_end()) jump.kids.push_back(expression());
        return jump;
    }

    Node print() {
        Node result{Kind::Print, take().text};
        in_print_ = true;
        if (!at_statement_end() && !at("> >>")) {
            do {
                result.kids.push_back(expression());
            } while (eat(","));
        }
        in_print_ = false;
        if (result.kids.size() == 1 && result.kids[0].kind == Kind::List) {
            result.kids = std::vector(std::move(result.kids[0].kids));
        }
        if (!eat("> >>")) return result;
        if (!binary(concatenation).is(Kind::String, "/dev/stderr")) throw Veto("writes to files");
        result.kind = Kind::Warn;
        return result;
    }

    std::vector<Node> list(std::string_view close) {
        const bool was_in_print = std::exchange(in_print_, false);
        std::vector<Node> items;
        while (!eat(close)) {
            if (!items.empty()) expect(",");
            items.push_back(expression());
            skip_separators("\n");
        }
        in_print_ = was_in_print;
        return items;
    }

    Node expression() {
        const Nesting nesting(depth_);
        Node condition = binary(0);
        if (!eat("?")) return condition;
        Node then = expression();
        expect(":");
        return make(Kind::Conditional, "", std::move(condition), std::move(then), expression());
    }

    bool at_operator(size_t level) const {
        if (level != concatenation) return at(levels[level]) && !(in_print_ && at(">"));
        return peek().type == Type::Symbol ? at("$ ( ! ++ --") : peek().type != Type::End;
    }

    Node binary(size_t level) {
        if (level == levels.size()) return unary();
        Node left = binary(level + 1);
        while (at_operator(level)) {
            if (++operators_ > most_operators) throw Veto("has an expression that is too long to be read");
            const std::string symbol = level == concatenation ? " " : take().text;
            if (symbol != "in") {
                left = make(Kind::Binary, symbol, std::move(left), binary(level + 1));
                continue;
            }
            left = left.kind == Kind::List ? Node{Kind::In, name(), std::move(left.kids)}
                                           : make(Kind::In, name(), std::move(left));
            // `k in a == 0` compares the result.
            if (at("== !=")) {
                const std::string comparison = take().text;
                left = make(Kind::Binary, comparison, std::move(left), binary(concatenation));
            }
        }
        return left;
    }

    Node unary() {
        const Nesting nesting(depth_);
        if (at("! - +")) {
            const std::string symbol = take().text;
            return make(Kind::Unary, symbol, unary());
        }
        // `(a) ++b` steps b.
        const bool is_bare = !at("(");
        Node operand = primary();
        const bool can_store = is_bare && is_place(operand);
        if (can_store && at("= += -= *= /= %= ^=")) {
            const std::string symbol = take().text;
            return make(Kind::Assign, symbol, std::move(operand), expression());
        }
        if (can_store && at("++ --")) operand = make(Kind::Increment, "x" + take().text, std::move(operand));
        return eat("^") ? make(Kind::Binary, "^", std::move(operand), unary()) : std::move(operand);
    }

    Node primary() {
        const Nesting nesting(depth_);
        const Token& token = take();
        switch (token.type) {
            case Type::Number: return {Kind::Number, token.text};
            case Type::String: return {Kind::String, token.text};
            case Type::Regex: return {Kind::Regex, token.text};
            case Type::Name:
                return eat("[") ? Node{Kind::Element, token.text, list("]")} : Node{Kind::Name, token.text};
            case Type::Builtin:
                if (eat("(")) return {Kind::Builtin, token.text, list(")")};
                // mawk takes the names of gawk's own functions for variables.
                if (token.text != "length") malformed();
                return {Kind::Builtin, token.text};
            case Type::Call: expect("("); return {Kind::Call, token.text, list(")")};
            default: return symbol_primary(token.text);
        }
    }

    Node symbol_primary(const std::string& symbol) {
        if (symbol == "$") return make(Kind::Field, "", primary());
        if (symbol == "++" || symbol == "--") {
            Node place = primary();
            if (!is_place(place)) malformed();
            return make(Kind::Increment, symbol, std::move(place));
        }
        if (symbol == "getline") {
            Node place = peek().type == Type::Name || at("$") ? primary() : Node();
            return make(Kind::Getline, "", std::move(place), eat("<") ? primary() : Node());
        }
        if (symbol != "(") malformed();
        std::vector<Node> items = list(")");
        return items.size() == 1 ? std::move(items[0]) : Node{Kind::List, "", std::move(items)};
    }

    std::vector<Token> tokens_;
    size_t next_ = 0;
    size_t operators_ = 0;
    int depth_ = 0;
    bool in_print_ = false;  ///< where `>` redirects
};

}  // namespace

Program parse(std::string_view text) {
    return Parser(text).program();
}

}  // namespace kq::reading::awk
